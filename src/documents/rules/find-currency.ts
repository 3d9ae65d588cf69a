import { doubtsOf, type Finding } from './finding.ts';
import type { Line } from './lines.ts';

const CODES = 'EUR USD GBP CHF CAD AUD NZD SGD HKD JPY CNY INR MYR SEK NOK DKK PLN CZK HUF RON ZAR BRL MXN AED'.split(
  ' ',
);
const SIGNS: Record<string, string> = {
  US$: 'USD',
  CA$: 'CAD',
  C$: 'CAD',
  AU$: 'AUD',
  A$: 'AUD',
  NZ$: 'NZD',
  HK$: 'HKD',
  S$: 'SGD',
  R$: 'BRL',
  RM: 'MYR',
  Euro: 'EUR',
  EURO: 'EUR',
  zł: 'PLN',
  Kč: 'CZK',
  '€': 'EUR',
  '£': 'GBP',
  '₹': 'INR',
};
/** Signs that several currencies share, likeliest first. */
const SHARED: Record<string, readonly string[]> = {
  $: ['USD', 'CAD', 'AUD', 'NZD', 'SGD', 'HKD', 'MXN'],
  '¥': ['JPY', 'CNY'],
};
const NAMES = [...CODES, ...Object.keys(SIGNS)].filter((name) => name.length > 1).join('|');
const MARK = new RegExp(`(?<![A-Za-z])(?:${NAMES.replaceAll('$', '\\$')})(?![A-Za-z])|[€£₹$¥]`, 'g');
/** Taxes and places that tell of a dollar other than the United States'. */
const OTHER_DOLLAR = /\b(?:[ghpq]st|tps|tvq|abn|iva|canada|australia|new zealand|singapore|hong kong|mexico)\b/;

/** The ISO 4217 code of the currency beside the total, else of the one the document names most. */
export function findCurrency(lines: readonly Line[], totalLine: Line | undefined): Finding<string> {
  const everywhere = lines.flatMap(marksOf);
  const beside = totalLine ? marksOf(totalLine) : [];
  const [mark, rival] = byFrequency(beside.length > 0 ? beside : everywhere);
  if (!mark) return { value: null, doubts: ['No currency was found.'] };

  const family = SHARED[mark] ?? [mark];
  const named = everywhere.find((other) => family.includes(other));
  const value = named ?? family[0] ?? mark;
  const guessed = !named && (mark !== '$' || lines.some((line) => OTHER_DOLLAR.test(line.plain)));
  const contested = rival !== undefined && !(SHARED[rival] ?? [rival]).includes(value);
  return {
    value,
    source: (beside.length > 0 ? totalLine : lines.find((line) => marksOf(line).includes(mark)))?.source,
    doubts: doubtsOf(
      guessed && `The sign ${mark} was taken as ${value}, but other currencies use it too.`,
      contested && `The currency could be ${value} or ${rival}.`,
    ),
  };
}

function marksOf(line: Line): string[] {
  // OCR makes signs out of specks, so a lone sign counts only in brackets or beside a number of a price's size.
  const isPlaced = ({ 0: mark, index }: RegExpExecArray): boolean =>
    mark.length > 1 ||
    /^(?:\)| {0,40}-?(?:[1-9]\d{0,5}|0)(?!\d))/.test(line.text.slice(index + 1)) ||
    /[\d-] {0,3}$/.test(line.text.slice(Math.max(0, index - 4), index));
  return [...line.text.matchAll(MARK)].filter(isPlaced).map(([mark]) => SIGNS[mark] ?? mark);
}

function byFrequency(marks: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const mark of marks) counts.set(mark, (counts.get(mark) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]).map(([mark]) => mark);
}
