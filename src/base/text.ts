// JavaScript text can hold half of a surrogate pair, as `'😀'.slice(0, 1)` does. No such text is valid UTF-8: Temporal's
// core stops the worker when it meets some, and model providers and strict JSON parsers refuse it. So text is cut only
// by these functions, and goes through `wellFormed` wherever it leaves the process as anything but a stored value.

const LONE_SURROGATES = /\p{Cs}/gu;
const REPLACEMENT = '\ufffd';

export function isWellFormed(text: string): boolean {
  return text.search(LONE_SURROGATES) < 0;
}

/** The text with U+FFFD for each half of a pair that stands alone. Its length stays the same. */
export function wellFormed(text: string): string {
  return text.replace(LONE_SURROGATES, REPLACEMENT);
}

/** A copy of plain data in which every text and key is well-formed. Instances of classes are left as they are. */
export function deepWellFormed<T>(value: T): T {
  if (typeof value === 'string') return wellFormed(value) as T;
  if (Array.isArray(value)) return value.map(deepWellFormed) as T;
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [wellFormed(key), deepWellFormed(field)])) as T;
}

/** What `JSON.stringify` gave, with U+FFFD for each lone surrogate. It writes those, and no whole pair, as escapes. */
export function wellFormedJson(json: string): string {
  return json.replace(/\\\\|\\ud[89a-f][\da-f]{2}/g, (found) => (found.length === 2 ? found : REPLACEMENT));
}

function splitsPair(text: string, at: number): boolean {
  return (text.codePointAt(at - 1) ?? 0) > 0xffff;
}

/** The start of a text: at most `length` code units, and one fewer where that would split a character. */
export function startOf(text: string, length: number): string {
  return text.slice(0, splitsPair(text, length) ? length - 1 : length);
}

/** The end of a text, measured as in {@link startOf}. */
export function endOf(text: string, length: number): string {
  const from = Math.max(0, text.length - length);
  return text.slice(splitsPair(text, from) ? from + 1 : from);
}

/** The start of a text, with `…` after it if there was more. */
export function truncate(text: string, length: number): string {
  return text.length > length ? `${startOf(text, length)}…` : text;
}
