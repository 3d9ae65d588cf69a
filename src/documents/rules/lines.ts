import type { Page } from '../reading/page.ts';
import { markedText, UNSURE } from '../reading/unsure.ts';
import type { Source } from './finding.ts';

export interface TextPage {
  page: number;
  text: string;
  /** Text that is not known to come from a text layer is treated as OCR, whose digits need confirming. */
  method?: 'text' | 'ocr';
  unsure?: Page['unsure'];
}

export interface Line {
  text: string;
  /** The text in lower case and without accents, character for character, so that offsets hold in both. */
  plain: string;
  source: Source;
  above: Line | undefined;
}

export interface Span {
  start: number;
  end: number;
}

/** No printed line is this long. Cutting longer ones bounds the cost of every rule that looks along a line. */
const MAX_LENGTH = 400;

const PIECE = new RegExp(`.{1,${MAX_LENGTH}}(?!\\S)|.{1,${MAX_LENGTH}}`, 'g');

/** The lines that are not blank, in page order. */
export function linesOf(pages: readonly TextPage[]): Line[] {
  const lines: Line[] = [];
  for (const { page, ...read } of pages.toSorted((a, b) => a.page - b.page)) {
    let above: Line | undefined;
    markedText(read)
      .split(/\r\n?|\n/)
      .forEach((printed, index) => {
        for (const piece of tidy(printed).match(PIECE) ?? []) {
          if (!piece.trim()) continue;
          const source = { page, line: index + 1, text: piece.replaceAll(UNSURE, '').trim().replace(/ {3,}/g, '  ') };
          above = { text: piece, plain: piece.replace(/[A-ZÀ-ÿ]/g, plainLetter), source, above };
          lines.push(above);
        }
      });
  }
  return lines;
}

function tidy(text: string): string {
  return text
    .normalize('NFC')
    .replaceAll('\t', '  ')
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replace(/[\u2010-\u2014\u2212]/g, '-')
    .replaceAll('’', "'");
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
