import type { Page } from '../reading/page.ts';
import { markedText, UNSURE } from '../reading/unsure.ts';
import type { Source } from './finding.ts';

/** Text that is not known to come from a text layer is treated as OCR, whose digits need confirming. */
export type TextPage = Pick<Page, 'page' | 'text' | 'unsure'> & Partial<Pick<Page, 'method'>> & Pick<Line, 'dateOrder'>;

export interface Span {
  start: number;
  end: number;
}

/** A phrase: what stands between gaps of two or more spaces. */
interface Cell extends Span {
  text: string;
}

export interface Line {
  text: string;
  /** The text in lower case and without accents, character for character, so that offsets hold in both. */
  plain: string;
  /** The cells of `plain`. */
  cells: Cell[];
  scanned: boolean;
  /** How the user says that its dates are written. */
  dateOrder?: 'day-first' | 'month-first';
  source: Source;
  above: Line | undefined;
}

/** No printed line is this long. Cutting longer ones bounds the cost of every rule that looks along a line. */
const MAX_LENGTH = 400;
const MAX_WORD = 40;
const PIECE = new RegExp(`.{1,${MAX_LENGTH}}(?!\\S)|.{1,${MAX_LENGTH}}`, 'g');

/** The lines that are not blank, in page order. */
export function linesOf(pages: readonly TextPage[]): Line[] {
  const lines: Line[] = [];
  for (const read of pages.toSorted((a, b) => a.page - b.page)) {
    const { page, method, dateOrder } = read;
    const marked = markedText(read).split(/\r\n?|\n/);
    let above: Line | undefined;
    marked.forEach((printed, index) => {
      // Cut before normalizing, which is quadratic in a run of accents.
      for (const text of (printed.match(PIECE) ?? []).map(tidy)) {
        if (!text.trim()) continue;
        const plain = text.replace(/[A-ZÀ-ÿ]/g, plainLetter);
        const source = { page, line: index + 1, text: text.replaceAll(UNSURE, '').trim().replace(/ {3,}/g, '  ') };
        above = { text, plain, cells: cellsOf(plain), scanned: method !== 'text', dateOrder, source, above };
        lines.push(above);
      }
    });
  }
  return lines;
}

function tidy(text: string): string {
  return text
    .normalize('NFC')
    .replace(/[\u200b\u200e\u200f\ufeff]/g, '')
    .replaceAll('\t', '  ')
    .replace(/\p{Zs}/gu, ' ')
    .replace(/[\u00ad\u2010-\u2014\u2212]/g, '-')
    .replace(/[’ʼ]/g, "'");
}

function plainLetter(letter: string): string {
  return letter.normalize('NFD').charAt(0).toLowerCase();
}

export function cellsOf(text: string): Cell[] {
  return [...text.matchAll(/\S+(?: \S+)*/g)].map((match) => ({ text: match[0], ...spanOf(match) }));
}

export function spanOf(match: RegExpExecArray): Span {
  return { start: match.index, end: match.index + match[0].length };
}

/** The phrase of a line that is in the same column as a span of another, in plain letters, or '' when none is. */
export function headingIn(line: Line | undefined, { start, end }: Span): string {
  let heading = '';
  let most = -2;
  for (const cell of line?.cells ?? []) {
    const overlap = Math.min(cell.end, end) - Math.max(cell.start, start);
    if (overlap > most) [heading, most] = [cell.text, overlap];
  }
  return heading;
}

export function mentions(lines: readonly Line[], pattern: RegExp): boolean {
  return lines.some((line) => pattern.test(line.plain));
}

/** Whether OCR marked a word that the span touches. */
export function isUnsure(text: string, { start, end }: Span): boolean {
  const [restOfWord] = text.slice(end, end + MAX_WORD).split(' ', 1);
  return (text.slice(start, end) + restOfWord).includes(UNSURE);
}

/** A pattern that matches where any of these does. */
export function anyOf(...patterns: (string | RegExp)[]): RegExp {
  return new RegExp(patterns.map((pattern) => (typeof pattern === 'string' ? pattern : pattern.source)).join('|'));
}
