import { isUnsure, type Line } from '../rules/lines.ts';
import { OCR_UNSURE, type Sighting } from './sighting.ts';

/** Of the scripts that put spaces between words. */
const WORD = '[\\p{sc=Latin}\\p{sc=Greek}\\p{sc=Cyrillic}\\p{N}]';
const ENDS_IN_WORD = new RegExp(`${WORD}$`, 'u');
const STARTS_WITH_WORD = new RegExp(`^${WORD}`, 'u');
/** How far down the rest of a wrapped value may stand. */
const WRAP_LINES = 3;

/** Only the letters and digits, in lower case and with no accents. */
function squeeze(text: string): string {
  return text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** Whether two values differ in nothing but letter case, accents, and spaces or marks that are not inside a number. */
export function isSameValue(one: unknown, other: unknown): boolean {
  if (typeof one !== 'string' || typeof other !== 'string') return one === other;
  return essenceOf(one) === essenceOf(other);
}

/** A key that is equal for all texts that `isSameValue` takes as equal. */
export function essenceOf(text: string): string {
  return squeeze(text.replace(/(?<=\d)[.,](?=\d)|^-(?=\d)/g, 'x'));
}

/** Finds text as whole words, whatever its letter case, accents, spacing and punctuation. */
export class PrintedText {
  readonly #lines: readonly Line[];
  readonly #squeezed: string;
  /** For each unit of the squeezed text, where it stands. */
  readonly #places: { at: number; start: number; end: number }[] = [];

  constructor(lines: readonly Line[]) {
    this.#lines = lines;
    let squeezed = '';
    lines.forEach(({ text }, at) => {
      for (const { 0: letter, index: start } of text.matchAll(/[\p{L}\p{N}]/gu)) {
        squeezed += squeeze(letter);
        while (this.#places.length < squeezed.length) this.#places.push({ at, start, end: start + letter.length });
      }
    });
    this.#squeezed = squeezed;
  }

  /** A value may wrap in its column, with other columns' text between its pieces. It is placed at its first. */
  find(value: string): Sighting[] {
    if (!squeeze(value)) return this.#lines.flatMap(({ text }, at) => (text.includes(value) ? [{ at }] : []));
    let words = value.split(/\s+/).filter(squeeze);
    let chains: (Sighting & { last: number })[] | undefined;
    while (words.length > 0) {
      let count = 0;
      let longest: typeof chains = [];
      for (let length = 1; length <= words.length; length++) {
        const piece = squeeze(words.slice(0, length).join(''));
        if (!this.#squeezed.includes(piece)) break;
        const found = this.#inOneLine(piece).flatMap((next) => {
          const before = chains ? chains.find(({ last }) => next.at > last && next.at <= last + WRAP_LINES) : next;
          return before ? [{ at: before.at, last: next.at, doubt: before.doubt ?? next.doubt }] : [];
        });
        if (found.length > 0) [count, longest] = [length, found];
      }
      if (count === 0) return [];
      [words, chains] = [words.slice(count), longest];
    }
    return chains ?? [];
  }

  #inOneLine(piece: string): Sighting[] {
    const found: Sighting[] = [];
    for (let from = this.#squeezed.indexOf(piece); from >= 0; from = this.#squeezed.indexOf(piece, from + 1)) {
      const [first, last] = [this.#places[from], this.#places[from + piece.length - 1]];
      if (!first || first.at !== last?.at) continue;
      const text = this.#lines[first.at]?.text ?? '';
      const span = { start: first.start, end: last.end };
      const [before, after] = [text.slice(0, span.start), text.slice(span.end)];
      const inWord =
        (ENDS_IN_WORD.test(before) && STARTS_WITH_WORD.test(piece)) ||
        (STARTS_WITH_WORD.test(after) && ENDS_IN_WORD.test(piece));
      if (inWord) continue;
      const cutShort = /\d/.test(piece) && (/(?:\w[-/]|\d[.,])$/.test(before) || /^(?:[-/]\w|[.,]\d)/.test(after));
      const doubt = isUnsure(text, span) ? OCR_UNSURE : cutShort ? 'It is only a part of what is printed.' : undefined;
      found.push({ at: first.at, doubt });
    }
    return found;
  }
}
