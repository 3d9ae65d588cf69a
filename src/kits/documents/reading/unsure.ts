import type { Page } from './page.ts';

/** Follows a word whose digits OCR could not settle, as a transcriber would mark it. */
export const UNSURE = '[?]';

/** A page's text with that mark after each of its unsure words. Where a gap has room for it, columns stay in place. */
export function markedText({ text, unsure = [] }: Pick<Page, 'text' | 'unsure'>): string {
  if (unsure.length === 0) return text;
  const lines = text.split('\n');
  for (const word of unsure.toSorted((a, b) => b.column - a.column)) {
    const line = lines[word.line - 1] ?? '';
    const end = word.column - 1 + word.text.length;
    lines[word.line - 1] = line.slice(0, end) + UNSURE + line.slice(end).replace(/^ {1,3}(?= {2})/, '');
  }
  return lines.join('\n');
}
