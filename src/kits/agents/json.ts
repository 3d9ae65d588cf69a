import { jsonrepair } from 'jsonrepair';

/** Repair is quadratic on some input, so this many characters of one text are all that it is given. */
const MAX_REPAIRED = 64_000;
const MAX_CANDIDATES = 20;
/** Such as `[see below]`, which repair would turn into a list. */
const ASIDE = /^.(?!\s*')[^":,]*$/;
const STRING = /(?<![\w\\])(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')/gs;
const COMMENT = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y;
const THOUGHTS = /^\s*<(think|thinking|thought)>[\s\S]*?(?:<\/\1>|$)/;
const END_OF_THOUGHTS = /<\/(?:think|thinking|thought)>/g;

/**
 * What a model may have meant by a text, likeliest first: the text itself, fenced blocks, and each bracketed stretch in
 * the prose, all as they are and then repaired (trailing commas, single quotes, bare keys, comments).
 */
export function* jsonIn(reply: string): Generator<unknown> {
  const text = withoutThinking(reply);
  const stretches = [...new Set([text.trim(), ...longest(fenced(text)), ...longest(bracketed(text))])];
  const malformed: string[] = [];
  for (const stretch of stretches) {
    const parsed = attempt(() => JSON.parse(stretch));
    if (parsed) yield parsed.value;
    else malformed.push(stretch);
  }
  let room = MAX_REPAIRED;
  for (const stretch of malformed) {
    // Repair would close what was cut off, and half a value must never pass for a whole one.
    if (stretch.length > room || bracketed(stretch)[0] !== stretch) continue;
    if (ASIDE.test(stretch) && stretch !== stretches[0]) continue;
    room -= stretch.length;
    const parsed = attempt(() => JSON.parse(jsonrepair(escapeOpeners(stretch))));
    if (parsed) yield parsed.value;
  }
}

/**
 * A reply less the thoughts that some models write before it, between tags such as `<think>`. A chat template may have
 * written the opening tag, so a closing one is enough. A tag inside JSON is only text.
 */
export function withoutThinking(reply: string): string {
  const text = reply.replace(THOUGHTS, '');
  const last = [...text.matchAll(END_OF_THOUGHTS)].at(-1);
  if (!last || text.trim().startsWith('"')) return text;
  const after = text.slice(last.index + last[0].length);
  const quoted = bracketed(text).some((stretch) => {
    const start = text.lastIndexOf(stretch, last.index);
    return start >= 0 && start + stretch.length > last.index;
  });
  return quoted || after.trim() === '' ? text : after;
}

/** Repair takes the bracket after a string such as `"if (a) {"` for a part of it, unless that one is hidden. */
function escapeOpeners(stretch: string): string {
  const escaped = (found: string): string => (found.length > 1 ? found : `\\u00${found.charCodeAt(0).toString(16)}`);
  return stretch.replace(STRING, (string) => string.replace(/\\.|[[{]/gs, escaped));
}

/** In their order. A text full of `[1]`, `[2]` and so on must not crowd out the answer. */
function longest(stretches: string[]): string[] {
  const kept = new Set([...new Set(stretches)].sort((a, b) => b.length - a.length).slice(0, MAX_CANDIDATES));
  return stretches.filter((stretch) => kept.delete(stretch));
}

/** The blocks that are closed. A fence ends its line, so one inside a JSON string is not taken for one. */
function fenced(text: string): string[] {
  const pieces = text.split(/```\w{0,20}[ \t\r]{0,20}(?:\n|$)/);
  return pieces.slice(0, -1).flatMap((piece, index) => (index % 2 ? [piece.trim()] : []));
}

/** The outermost `{…}` and `[…]` that are closed. */
function bracketed(text: string): string[] {
  const stretches: string[] = [];
  let start = 0;
  let depth = 0;
  let quote = '';
  let previous = '';
  for (let index = 0; index < text.length; index++) {
    const char = text[index] ?? '';
    COMMENT.lastIndex = index;
    if (char === '/' && !quote && depth > 0 && previous === ',' && COMMENT.test(text)) {
      index = COMMENT.lastIndex - 1;
      continue;
    }
    if (quote) {
      if (char === '\\') index++;
      else if (char === quote) quote = '';
    } else if (depth > 0 && (char === '"' || (char === "'" && '[{,:'.includes(previous)))) quote = char;
    else if (char === '{' || char === '[') start = depth++ === 0 ? index : start;
    else if (depth > 0 && (char === '}' || char === ']') && --depth === 0) stretches.push(text.slice(start, index + 1));
    if (char > ' ') previous = char;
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
