import { startOf } from '../../../base/text.ts';
import { isPlain } from '../../../base/values/encode.ts';

const MAX_TEXT = 100_000;
const MAX_WORD = 64;
/** Scripts that put no spaces between words. Each of their characters counts as a word. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/gu;

/** How often each word comes in a value's strings, whatever its case and accents. Only letters and digits remain. */
export function countWords(value: unknown): Map<string, number> {
  const counts = new Map<string, number>();
  let room = MAX_TEXT;
  for (const text of stringsIn(value)) {
    for (const word of wordsOf(startOf(text, room))) counts.set(word, (counts.get(word) ?? 0) + 1);
    room -= text.length;
    if (room <= 0) break;
  }
  return counts;
}

function wordsOf(text: string): string[] {
  const plain = text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '')
    .normalize('NFC');
  return (plain.replace(UNSPACED, ' $& ').match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? []).map((word) =>
    word.length > MAX_WORD ? [...word].slice(0, MAX_WORD).join('') : word,
  );
}

function* stringsIn(value: unknown): Generator<string> {
  if (typeof value === 'string') yield value;
  else if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    for (const item of value.values()) yield* stringsIn(item);
  } else if (isPlain(value)) yield* stringsIn(Object.values(value));
}
