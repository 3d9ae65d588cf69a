import type { Page } from '../page.ts';
import { heightOf, median, spanOf, type Word } from './words.ts';

const MAX_COLUMNS = 240;

type Rows = readonly (readonly Word[])[];

/**
 * Sets blocks of rows, one under another, as plain text in which a value stays under its heading. Words of one phrase
 * are one space apart, and phrases at least two, so that a reader of the text can tell the cells of a table apart.
 */
export function layOut(blocks: readonly Rows[]): Required<Pick<Page, 'text' | 'unsure'>> {
  const lines: string[] = [];
  const unsure: Page['unsure'] = [];
  for (const rows of blocks) {
    const { margin, pitch } = gridOf(rows.flat());
    for (const row of rows) {
      let line = '';
      for (const [index, word] of row.entries()) {
        const before = row[index - 1];
        if (before && word.left - before.right < Math.max(2 * pitch, heightOf(word))) line += ' ';
        else line = (before ? `${line}  ` : '').padEnd(Math.round((word.left - margin) / pitch));
        if (word.unsure) unsure.push({ text: word.text, line: lines.length + 1, column: line.length + 1 });
        line += word.text;
      }
      lines.push(line);
    }
  }
  return { text: lines.join('\n'), unsure };
}

function gridOf(words: readonly Word[]): { margin: number; pitch: number } {
  const { left, right } = spanOf(words);
  const usual = median(words.map((word) => (word.right - word.left) / word.text.length));
  return { margin: left, pitch: Math.max(usual, (right - left) / MAX_COLUMNS) || 1 };
}
