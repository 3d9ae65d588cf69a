import { describe, expect, it } from 'vitest';
import { blocksOf } from '../../../src/kits/documents/reading/layout/columns.ts';
import { layOut } from '../../../src/kits/documents/reading/layout/lay-out.ts';
import { rowsOf, type Word } from '../../../src/kits/documents/reading/layout/words.ts';
import type { Reading } from '../../../src/kits/documents/reading/ocr/reading.ts';
import { vote } from '../../../src/kits/documents/reading/ocr/vote.ts';
import { markedText } from '../../../src/kits/documents/reading/unsure.ts';

/** The words of lines in a fixed-width font, each letter 5 wide and 10 high. */
function wordsOf(lines: string[], confidence = 90): Reading {
  return lines
    .map((line, row) =>
      [...line.matchAll(/\S+/g)].map(({ 0: text, index }) => ({
        text,
        confidence,
        left: index * 5,
        right: (index + text.length) * 5,
        top: row * 20,
        bottom: row * 20 + 10,
      })),
    )
    .filter((row) => row.length > 0);
}

describe('a vote', () => {
  const winner = (...readings: [number, ...string[]][]) =>
    layOut([vote(readings.map(([confidence, ...lines]) => wordsOf(lines, confidence)))]);

  it('follows the majority', () => {
    expect(winner([95, '18.00'], [90, '13.00'], [88, '13.00'])).toEqual({ text: '13.00', unsure: [] });
  });

  it('lists digits that it does not settle, and leaves the text as it is', () => {
    const page = winner([95, 'Bill', 'Total  18.00      paid'], [90, 'Bill', 'Total  13.00      paid']);
    expect(page).toEqual({ text: 'Bill\nTotal  18.00      paid', unsure: [{ text: '18.00', line: 2, column: 8 }] });
    expect(markedText(page)).toBe('Bill\nTotal  18.00[?]   paid');
    expect(winner([40, '18.00'], [40, '18.00']).unsure).toHaveLength(1);
  });

  it('restores a row that the best reading dropped', () => {
    expect(winner([90, 'one', '', 'three'], [70, 'one', 'two', 'three']).text).toBe('one\ntwo\nthree');
  });
});

describe('reading order', () => {
  const ordered = (lines: string[]): string[] =>
    layOut(blocksOf<Word>(wordsOf(lines).flat()).map(rowsOf))
      .text.split('\n')
      .map((line) => line.trim());
  const column = (name: string): string[] =>
    ['goes on and on', 'has more to say', 'is not yet over', 'will end at last'].map((end) => `the ${name} one ${end}`);
  const beside = (...columns: string[][]): string[] =>
    columns[0].map((_, row) => columns.map((lines) => lines[row].padEnd(34)).join(''));

  it.each([[['left', 'right']], [['left', 'middle', 'right']]])('takes the columns %j in turn', (names) => {
    const across = 'a line which runs right across all of the columns that stand on this page, in full'.trim();
    expect(ordered([across, ...beside(...names.map(column)), across])).toEqual([
      across,
      ...names.flatMap(column),
      across,
    ]);
  });

  it('keeps the rows of a table whole', () => {
    const priced = column('right').map((line) => `${line} 9.50`);
    expect(ordered(beside(column('left'), priced))).toEqual(Array(4).fill(expect.stringMatching(/left.* {2}.*9\.50$/)));
  });
});
