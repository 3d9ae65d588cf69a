import { expect, it } from 'vitest';
import { type Reading, vote } from '../../src/documents/reading/ocr/vote.ts';

function readingOf(confidence: number, ...rows: string[]): Reading {
  const placed = rows.map((text, index) => ({
    text,
    confidence,
    left: 0,
    right: 50,
    top: index * 20,
    bottom: index * 20 + 10,
  }));
  return placed.filter((word) => word.text).map((word) => [word]);
}

const textOf = (...readings: Reading[]): string[] => vote(readings).flatMap((row) => row.map((word) => word.text));

it('follows the majority', () => {
  expect(textOf(readingOf(95, '18.00'), readingOf(90, '13.00'), readingOf(88, '13.00'))).toEqual(['13.00']);
});

it('marks digits that the readings do not settle', () => {
  expect(textOf(readingOf(95, '18.00'), readingOf(90, '13.00'))).toEqual(['18.00[?]']);
  expect(textOf(readingOf(40, '18.00'), readingOf(40, '18.00'))).toEqual(['18.00[?]']);
});

it('restores a row that the best reading dropped', () => {
  expect(textOf(readingOf(90, 'one', '', 'three'), readingOf(70, 'one', 'two', 'three'))).toEqual([
    'one',
    'two',
    'three',
  ]);
});
