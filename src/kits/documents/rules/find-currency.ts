import { doubtsOf, type Finding } from './finding.ts';
import { type Line, mentions } from './lines.ts';
import { placesOf } from './places.ts';

const CODES =
  'EUR USD GBP CHF CAD AUD NZD SGD HKD JPY CNY INR MYR SEK NOK DKK PLN CZK HUF RON ZAR BRL MXN AED ILS THB IDR KRW PKR LKR KWD ISK BGN TWD'.split(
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
  'US Dollars': 'USD',
  Euros: 'EUR',
  euros: 'EUR',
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
  Rs: ['INR', 'PKR', 'LKR'],
  kr: ['SEK', 'NOK', 'DKK', 'ISK'],
};
const NAMES = [...CODES, ...Object.keys(SIGNS), ...Object.keys(SHARED)].filter((name) => name.length > 1).join('|');
const MARK = new RegExp(`(?<![A-Za-z])(?:${NAMES.replaceAll('$', '\\$')})(?![A-Za-z])|[€£₹$¥]`, 'g');
/** Taxes that the United States do not have. */
const FOREIGN_TAX = /\b(?:[gpq]st|iva)\b/;

/** The ISO 4217 code of the currency beside the total, else of the one the document names most. */
export function findCurrency(lines: readonly Line[], totalLine: Line | undefined): Finding<string> {
  const places = placesOf(lines);
  const everywhere = lines.flatMap(marksOf);
  const beside = totalLine ? marksOf(totalLine) : [];
  const [mark, rival] = byFrequency(beside.length > 0 ? beside : everywhere);
  if (!mark) {
    const [value = null] = places;
    return {
      value,
      doubts: [value ? `No currency is printed, so ${value} was guessed from the place.` : 'No currency was found.'],
    };
  }

  const family = SHARED[mark] ?? [mark];
  const named = everywhere.find((other) => family.includes(other));
  const local = places.filter((place) => family.includes(place));
  const value = named ?? local[0] ?? family[0] ?? mark;
  // Firms everywhere bill in US dollars, so no place proves another dollar.
  const evident = mark === '$' ? value === 'USD' && !mentions(lines, FOREIGN_TAX) : local.length === 1;
  const contested = rival !== undefined && !(SHARED[rival] ?? [rival]).includes(value);
  const line = beside.length > 0 ? totalLine : lines.find((one) => marksOf(one).includes(mark));
  const speck = line?.scanned && !places.includes(value) && everywhere.filter((other) => other === mark).length === 1;
  const [doubt] = doubtsOf(
    contested && `The currency could be ${value} or ${rival}.`,
    !named && !evident && `The sign ${mark} was taken as ${value}, but other currencies use it too.`,
    speck && `The currency ${value} was read only once, and may be misread.`,
  );
  return { value, source: line?.source, doubts: doubtsOf(doubt) };
}

function marksOf(line: Line): string[] {
  // OCR makes signs out of specks, so a lone sign counts only in brackets or beside a number of a price's size.
  const isPlaced = ({ 0: mark, index }: RegExpExecArray): boolean =>
    (mark.length > 1 && !SHARED[mark]) ||
    /^(?:\)|\.? {0,40}-?(?:[1-9]\d{0,5}|0)(?!\d))/.test(line.text.slice(index + mark.length)) ||
    /[\d-] {0,3}$/.test(line.text.slice(Math.max(0, index - 4), index));
  return [...line.text.matchAll(MARK)].filter(isPlaced).map(([mark]) => SIGNS[mark] ?? mark);
}

function byFrequency(marks: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const mark of marks) counts.set(mark, (counts.get(mark) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]).map(([mark]) => mark);
}
