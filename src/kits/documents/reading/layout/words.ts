/** Its y grows downwards. */
export interface Box {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export interface Word extends Box {
  text: string;
  unsure?: boolean;
}

/** Groups words that stand side by side, in whatever order they were drawn. */
export function rowsOf<W extends Word>(words: readonly W[]): W[][] {
  const rows: W[][] = [];
  for (const word of words.toSorted((a, b) => middleOf(a) - middleOf(b))) {
    const row = rows.at(-1);
    const first = row?.[0];
    if (first && middleOf(word) - middleOf(first) <= Math.min(heightOf(word), heightOf(first)) / 2) row.push(word);
    else rows.push([word]);
  }
  return rows.map((row) => row.sort((a, b) => a.left - b.left));
}

export function heightOf(word: Word): number {
  return word.bottom - word.top;
}

export function middleOf(word: Word): number {
  return (word.top + word.bottom) / 2;
}

/** The box around all the words. */
export function spanOf(words: readonly Word[]): Box {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const { left, right, top, bottom } of words) {
    box.left = Math.min(box.left, left);
    box.right = Math.max(box.right, right);
    box.top = Math.min(box.top, top);
    box.bottom = Math.max(box.bottom, bottom);
  }
  return box;
}

export function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1] ?? 0;
}
