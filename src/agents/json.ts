import { jsonrepair } from 'jsonrepair';

/** Repair is not linear on all input, so it is tried only on text of a size that a model writes. */
const MAX_REPAIRED = 200_000;
const MAX_CANDIDATES = 20;

/**
 * What a model may have meant by a text, likeliest first: the text itself, fenced blocks, and each bracketed stretch in
 * the prose, all as they are and then repaired (trailing commas, single quotes, bare keys, comments).
 */
export function* jsonIn(text: string): Generator<unknown> {
  const fenced = text.split('```').flatMap((block, index) => (index % 2 ? [block.replace(/^json\w*/i, '')] : []));
  const stretches = [...new Set([text, ...fenced, ...bracketed(text)].map((stretch) => stretch.trim()))].slice(
    0,
    MAX_CANDIDATES,
  );
  for (const stretch of stretches) {
    const parsed = attempt(() => JSON.parse(stretch));
    if (parsed) yield parsed.value;
  }
  for (const stretch of stretches) {
    // Repair would close what was cut off, and half a value must never pass for a whole one.
    if (stretch.length > MAX_REPAIRED || bracketed(stretch)[0] !== stretch) continue;
    const parsed = attempt(() => JSON.parse(jsonrepair(stretch)));
    if (parsed) yield parsed.value;
  }
}

/** The outermost `{…}` and `[…]` that are closed. */
function bracketed(text: string): string[] {
  const stretches: string[] = [];
  let start = 0;
  let depth = 0;
  let quote = '';
  for (let index = 0; index < text.length; index++) {
    const char = text[index] ?? '';
    if (quote) {
      if (char === '\\') index++;
      else if (char === quote) quote = '';
    } else if (depth > 0 && (char === '"' || (char === "'" && !/\w/.test(text[index - 1] ?? '')))) quote = char;
    else if (char === '{' || char === '[') start = depth++ === 0 ? index : start;
    else if (depth > 0 && (char === '}' || char === ']') && --depth === 0) stretches.push(text.slice(start, index + 1));
  }
  return stretches;
}

function attempt(parse: () => unknown): { value: unknown } | undefined {
  try {
    return { value: parse() };
  } catch {
    return undefined;
  }
}

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
