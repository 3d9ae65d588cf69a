import { LOCAL_COLON } from './parse.ts';

/** A parameter stands in the parsed query as an IRI with this start, so the grammar decides where one may be. */
export const PLACEHOLDER = 'urn:perdure:parameter:';

export interface Part {
  text: string;
  parameters: string[];
  optional: boolean;
}

// Strings, IRIs, comments and escapes are matched whole, so that `$` and `[[` mean nothing inside them.
const TOKEN =
  /"""(?:\\.|[^\\])*?"""|'''(?:\\.|[^\\])*?'''|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|<[^<>"{}|^`\\\s]*>|#[^\r\n]*|\\.|\$[\p{L}\p{N}_]+|\[\[|:(?:[\p{L}\p{N}_%:-]|\\.|\.+(?=[\p{L}\p{N}_%:\\-]))*|./gsu;

/** Splits a template at `[[` and `]]`, and puts a placeholder for each `$name`. */
export function splitTemplate(template: string, fail: (problem: string) => never): Part[] {
  const parts: Part[] = [];
  const begin = (optional: boolean): Part => {
    const next: Part = { text: '', parameters: [], optional };
    parts.push(next);
    return next;
  };
  let part = begin(false);
  // `]]` also ends two blank nodes, as in `[ :a [ :b 1 ]]`.
  let blanks = 0;
  let closedAt = -1;
  for (const { 0: token, index } of template.matchAll(TOKEN)) {
    if (index === closedAt) continue;
    if (token === '[[') {
      if (part.optional) fail('has an optional part inside another');
      part = begin(true);
      blanks = 0;
    } else if (part.optional && blanks === 0 && template.startsWith(']]', index)) {
      part = begin(false);
      closedAt = index + 1;
    } else if (/^\$./u.test(token)) {
      part.parameters.push(token.slice(1));
      part.text += `<${PLACEHOLDER}${token.slice(1)}>`;
    } else {
      blanks += Number(token === '[') - Number(token === ']');
      part.text += token.startsWith(':') ? `:${token.slice(1).replaceAll(':', LOCAL_COLON)}` : token;
    }
  }
  if (part.optional) fail('has "[[" with no "]]"');
  return parts;
}
