/** A word and its box, with y growing downwards. */
export interface Word {
  text: string;
  left: number;
  right: number;
  top: number;
  bottom: number;
}

const MAX_COLUMNS = 240;

/** Groups words that stand side by side, in whatever order they were drawn. */
export function rowsOf(words: readonly Word[]): Word[][] {
  const middle = (word: Word): number => (word.top + word.bottom) / 2;
  const rows: Word[][] = [];
  for (const word of words.toSorted((a, b) => middle(a) - middle(b))) {
    const row = rows.at(-1);
    const first = row?.[0];
    if (first && middle(word) - middle(first) <= Math.min(heightOf(word), heightOf(first)) / 2) row.push(word);
    else rows.push([word]);
  }
  return rows.map((row) => row.sort((a, b) => a.left - b.left));
}

/**
 * Sets rows as plain text in which a value stays under its heading. Words of one phrase are one space apart, and
 * phrases at least two, so that a reader of the text can tell the cells of a table apart.
 */
export function layOut(rows: readonly (readonly Word[])[]): string {
  const words = rows.flat();
  const margin = words.reduce((least, word) => Math.min(least, word.left), Infinity);
  const edge = words.reduce((most, word) => Math.max(most, word.right), -Infinity);
  const pitches = words.map((word) => (word.right - word.left) / word.text.length).sort((a, b) => a - b);
  const pitch = Math.max(pitches[pitches.length >> 1] ?? 0, (edge - margin) / MAX_COLUMNS);

  const setRow = (row: readonly Word[]): string =>
    row.reduce((line: string, word, index) => {
      const before = row[index - 1];
      if (before && word.left - before.right < Math.max(2 * pitch, heightOf(word))) return `${line} ${word.text}`;
      return (before ? `${line}  ` : '').padEnd(Math.round((word.left - margin) / pitch)) + word.text;
    }, '');
  return rows.map(setRow).join('\n');
}

function heightOf(word: Word): number {
  return word.bottom - word.top;
}
