import { UNSURE } from '../../../src/documents/reading/unsure.ts';

export interface Line {
  text: string;
  /** The text in lower case and without accents, character for character, so that offsets hold in both. */
  plain: string;
  above: Line | undefined;
}

export interface Span {
  start: number;
  end: number;
}

/** No printed line is this long. Cutting longer ones bounds the cost of every rule that looks along a line. */
const MAX_LENGTH = 400;

export function linesOf(text: string): Line[] {
  const tidy = text
    .normalize('NFC')
    .replaceAll('\t', '  ')
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replace(/[\u2010-\u2014\u2212]/g, '-')
    .replaceAll('’', "'");
  const lines: Line[] = [];
  for (const piece of tidy.match(new RegExp(`.{1,${MAX_LENGTH}}(?!\\S)|.{1,${MAX_LENGTH}}`, 'g')) ?? []) {
    if (piece.trim()) lines.push({ text: piece, plain: piece.replace(/[A-ZÀ-ÿ]/g, plainLetter), above: lines.at(-1) });
  }
  return lines;
}

function plainLetter(letter: string): string {
  return letter.normalize('NFD').charAt(0).toLowerCase();
}

/** The phrases of a line: what stands between gaps of two or more spaces. */
export function cellsOf(text: string): (Span & { text: string })[] {
  return [...text.matchAll(/\S+(?: \S+)*/g)].map((match) => ({ text: match[0], ...spanOf(match) }));
}

export function spanOf(match: RegExpExecArray): Span {
  return { start: match.index, end: match.index + match[0].length };
}

/** The phrase that stands over a value, in plain letters, or '' when none does. */
export function headingOver(line: Line, { start, end }: Span): string {
  const overlap = (cell: Span): number => Math.min(cell.end, end) - Math.max(cell.start, start);
  const [cell] = cellsOf(line.above?.plain ?? '').sort((a, b) => overlap(b) - overlap(a));
  return cell && overlap(cell) >= -1 ? cell.text : '';
}

/** Whether OCR marked a word that the span touches. */
export function isUnsure(text: string, { start, end }: Span): boolean {
  const wordEnd = text.indexOf(' ', end);
  return text.slice(start, wordEnd < 0 ? undefined : wordEnd).includes(UNSURE);
}
