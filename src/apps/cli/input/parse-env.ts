import { PerdureError } from '../../../base/errors/perdure-error.ts';

const QUOTED = /(?:"(?<double>(?:\\[\s\S]|[^"\\])*)"|'(?<single>[^']*)'|`(?<back>[^`]*)`)(?:#[^\n]*)?/.source;
const BARE = /(?<bare>(?!["'`]|[^\S\n])[^\n]*?)/.source;
const SPACE = /[^\S\n]*/.source;
const END = /(?:(?<=\s)#[^\n]*)?(?:\n|$)/.source;
const SETTING = `${SPACE}(?:export[ \\t]+)?(?<name>[\\w.-]+)${SPACE}=${SPACE}(?:${QUOTED}|${BARE})${SPACE}${END}`;
const LINE = new RegExp(`${SETTING}|${SPACE}(?:#[^\\n]*)?(?:\\n|$)|(?<other>[^\\n]+)`, 'g');
const ESCAPES: Record<string, string> = { n: '\n', '"': '"', '\\': '\\' };

/**
 * The variables of an env file, and the numbers of its lines that set none. Node's own parser is not used, because in
 * Node 20 such a line silently becomes part of the next variable's name.
 */
export function parseEnv(source: string, file: string): { variables: Map<string, string>; unread: number[] } {
  const text = source.replace(/\r\n?/g, '\n');
  const lineAt = (index: number): number => text.slice(0, index).split('\n').length;
  // Windows PowerShell's `>>` appends UTF-16 to any file.
  if (text.includes('\0')) {
    const line = lineAt(text.indexOf('\0'));
    throw new PerdureError('USAGE', `${file} mixes UTF-8 and UTF-16 from line ${line}. Type that part again as UTF-8.`);
  }
  const variables = new Map<string, string>();
  const unread: number[] = [];
  for (const { groups = {}, index } of text.matchAll(LINE)) {
    const { name, double, single, back, bare, other } = groups;
    const unescaped = double?.replace(/\\([n"\\])/g, (_all, mark: string) => ESCAPES[mark] ?? mark);
    if (name) variables.set(name, unescaped ?? single ?? back ?? bare ?? '');
    else if (other) unread.push(lineAt(index));
  }
  return { variables, unread };
}
