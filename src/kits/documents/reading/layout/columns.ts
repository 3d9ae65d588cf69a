import { heightOf, median, middleOf, rowsOf, spanOf, type Word } from './words.ts';

/** The narrowest gap between columns, in heights of a word. Spaces this wide do not line up by chance. */
const GUTTER = 0.7;
const MIN_LINES = 4;
const MIN_WORDS_A_LINE = 4;
const PLACES_TRIED = 200;

/**
 * The words of a page as blocks in reading order. Only columns of prose are taken apart: in a table or a form, what
 * stands side by side belongs together.
 */
export function blocksOf<W extends Word>(words: readonly W[]): W[][] {
  const columns = findColumns(words);
  if (!columns) return words.length > 0 ? [[...words]] : [];
  const inside = new Set(columns.flat());
  const { top, bottom } = spanOf([...inside]);
  const rest = words.filter((word) => !inside.has(word));
  const isAbove = (word: W): boolean => middleOf(word) < (top + bottom) / 2;
  return [rest.filter(isAbove), ...columns, rest.filter((word) => !isAbove(word))].flatMap(blocksOf);
}

/** The two sides of the longest upright gap that has prose on both. */
function findColumns<W extends Word>(words: readonly W[]): [W[], W[]] | undefined {
  if (words.length < 2 * MIN_LINES * MIN_WORDS_A_LINE) return undefined;
  const { left, right } = spanOf(words);
  const width = GUTTER * median(words.map(heightOf));
  const sorted = words.toSorted((a, b) => middleOf(a) - middleOf(b));
  let best: [W[], W[]] | undefined;
  let most = 2 * MIN_LINES * MIN_WORDS_A_LINE - 1;
  for (let place = 0; place <= PLACES_TRIED; place++) {
    const x = left + (right - left) * (0.2 + (0.6 * place) / PLACES_TRIED);
    for (const band of bandsBeside(sorted, x, x + width)) {
      if (band.length <= most) continue;
      const sides: [W[], W[]] = [band.filter((word) => word.left < x), band.filter((word) => word.left >= x)];
      if (sides.every(isProse)) [best, most] = [sides, band.length];
    }
  }
  return best;
}

/** The runs of words, from top to bottom, between the lines that cross a gap. */
function bandsBeside<W extends Word>(sorted: readonly W[], from: number, to: number): W[][] {
  const bands: W[][] = [];
  let band: W[] = [];
  let blockedTo = -Infinity;
  for (const word of sorted) {
    // A speck in the gap is read as a stray mark.
    if (word.left < to && word.right > from && /[\p{L}\p{N}]/u.test(word.text)) {
      bands.push(band.filter((earlier) => middleOf(earlier) < word.top));
      band = [];
      blockedTo = Math.max(blockedTo, word.bottom);
    } else if (middleOf(word) > blockedTo) band.push(word);
  }
  return [...bands, band];
}

/** Prose fills its lines with words that are mostly in lower case, and is not mostly prices. */
function isProse(words: readonly Word[]): boolean {
  const { left, right } = spanOf(words);
  const rows = rowsOf(words);
  const full = rows.filter((row) => {
    const inked = row.reduce((sum, word) => sum + word.right - word.left, 0);
    const plain = row.filter(({ text }) => /^[\p{Ll}\p{Lo}]/u.test(text)).length;
    const priced = row.some(({ text }) => /\d[.,]\d\d\b/.test(text));
    return row.length >= MIN_WORDS_A_LINE && inked > (right - left) / 2 && plain >= row.length * 0.4 && !priced;
  });
  return full.length >= Math.max(MIN_LINES, rows.length / 2);
}
