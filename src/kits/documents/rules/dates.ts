import { isUnsure, type Span, spanOf } from './lines.ts';

/** A date as printed, with the ISO date that it means in each order. Both are the same when it has only one meaning. */
export interface PrintedDate extends Span {
  dayFirst: string;
  monthFirst: string;
  /** The order that it must be in, when it is all digits and only one order gives a real date. */
  proves?: 'dayFirst' | 'monthFirst';
  unsure: boolean;
}

/** English, German, French and Dutch, without accents. */
const MONTHS: readonly string[][] = [
  'jan january januar janner janv janvier januari',
  'feb february februar fev fevr fevrier februari',
  'mar march marz maerz mrz mars maart mrt',
  'apr april avr avril',
  'may mai mei',
  'jun june juni juin',
  'jul july juli juil juill juillet',
  'aug august aout augustus',
  'sep sept september septembre',
  'oct october okt oktober octobre',
  'nov november novembre',
  'dec december dez dezember decembre',
].map((names) => names.split(' '));

const START = String.raw`(?<!\d|\w[-/]|\d[.,])`;
/** A date may run on into the end of its period. */
const END = String.raw`(?!\d|[/.,:]\d|-\d(?!\d?[./]\d))`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er|e)?`;
const NAME = `(?<![a-z])(?<month>${MONTHS.flat().join('|')})(?![a-z])`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const SEPARATOR = String.raw`(?:[-/., ']|\[\?\])`;
const GAP = `${SEPARATOR}{0,4}`;

const form = (pattern: string): RegExp => new RegExp(START + pattern + END, 'g');

const FIXED_ORDER: readonly RegExp[] = [
  form(String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`),
  form(String.raw`(?<year>\d{4})(?<mark>[-/])${NAME}\k<mark>(?<day>\d\d?)`),
  form(`${DAY}(?: of)?${GAP}${NAME}${GAP}${YEAR}`),
  form(`${NAME}${GAP}${DAY}${SEPARATOR}{1,4}${YEAR}`),
];
const EITHER_ORDER = form(String.raw`(?<day>\d\d?) ?(?<mark>[-/.]) ?(?<month>\d\d?) ?\k<mark> ?${YEAR}`);
/** OCR drops a thin slash, or reads it as a digit or another mark. */
const SLASH_LOST = [
  form(String.raw`(?<day>\d\d)[-/.](?<month>\d\d)[-/.,: ](?<year>20\d\d)`),
  form(String.raw`(?<day>\d\d)[,: ](?<month>\d\d)[-/.](?<year>20\d\d)`),
  form(String.raw`(?<day>\d\d)[17]?(?<month>\d\d)/(?<year>20\d\d)`),
  form(String.raw`(?<day>\d\d)/(?<month>\d\d)[17]?(?<year>20\d\d)`),
];

/** The dates in a line of plain letters. With `scanned`, common misreadings are mended and marked as unsure. */
export function findDates(plain: string, scanned = false): PrintedDate[] {
  const found: PrintedDate[] = [];
  const taken = new Uint8Array(plain.length);
  for (const pattern of [...FIXED_ORDER, EITHER_ORDER, ...(scanned ? SLASH_LOST : [])]) {
    for (const match of plain.matchAll(pattern)) {
      const span = spanOf(match);
      if (taken.subarray(span.start, span.end).includes(1)) continue;
      const { year = '', month = '', day = '' } = match.groups ?? {};
      const swappable = !FIXED_ORDER.includes(pattern);
      const asPrinted = meaningsOf(year, month, day, swappable);
      const meanings = asPrinted ?? (scanned ? meaningsOf(mend(year), mend(month), mend(day), swappable) : undefined);
      const unsure = !asPrinted || SLASH_LOST.includes(pattern) || isUnsure(plain, span);
      if (!meanings) continue;
      found.push({ ...span, ...meanings, unsure });
      taken.fill(1, span.start, span.end);
    }
  }
  return found.sort((a, b) => a.start - b.start);
}

/** Tills print a slashed zero, which reads as an 8 or a 9 where neither can stand. */
function mend(digits: string): string {
  return digits.replace(/^[689](?=\d$)|(?<=^2)[689](?=\d\d$)/, '0');
}

function meaningsOf(
  year: string,
  month: string,
  day: string,
  swappable: boolean,
): Pick<PrintedDate, 'dayFirst' | 'monthFirst' | 'proves'> | undefined {
  const dayFirst = toIso(year, month, day);
  const monthFirst = swappable ? toIso(year, day, month) : dayFirst;
  if (dayFirst && monthFirst) return { dayFirst, monthFirst };
  const only = dayFirst ?? monthFirst;
  return only ? { dayFirst: only, monthFirst: only, proves: dayFirst ? 'dayFirst' : 'monthFirst' } : undefined;
}

function toIso(printedYear: string, printedMonth: string, day: string): string | undefined {
  const short = Number(printedYear);
  const year = printedYear.length === 4 ? short : short + (short < 70 ? 2000 : 1900);
  const month = Number(printedMonth) || MONTHS.findIndex((names) => names.includes(printedMonth)) + 1;
  const date = new Date(Date.UTC(year, month - 1, Number(day)));
  const real = year >= 1970 && year < 2100 && date.getUTCMonth() === month - 1 && date.getUTCDate() === Number(day);
  return real ? date.toISOString().slice(0, 10) : undefined;
}
