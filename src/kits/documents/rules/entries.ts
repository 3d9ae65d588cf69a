import type { Amount } from './amounts.ts';
import { amountsOfLine, hasCurrency } from './line-amounts.ts';
import { headingIn, type Line } from './lines.ts';
import { mendWords } from './misread-words.ts';
import { isAside, isTotal, type Role, roleOf } from './roles.ts';
import { couldBeTaxOn, type Row, sumOf, tablesOf, taxedIn } from './tables.ts';

/** An amount of money, with what its label says it is. */
export interface Entry extends Amount {
  role: Role;
  line: Line;
}

const PRICE_LIST = /descr|\bq(?:ty|uantit)|artikel|aantal|menge|designation|pri[cj][es]|pr[ei]i?[sx]/;
/** In a table of tax rates, these head what was sold at one rate. */
const GROSS_AT_A_RATE = /brutto|gross|ttc|incl/;

/** The amounts of a document, line by line. */
export function rowsOf(lines: readonly Line[]): Row<Entry>[] {
  const rows = lines.map((line) => ({ line, amounts: entriesOf(line) })).filter((row) => row.amounts.length > 0);
  for (const table of tablesOf(rows)) labelLastCell(table);
  const entries = rows.flatMap((row) => row.amounts);
  const pricedInCents = entries.filter((entry) => entry.hasDecimals).length > entries.length / 2;
  for (const entry of entries) {
    // Among prices with decimals, "308" is "3.08" whose faint point was lost.
    const lostPoint =
      entry.line.scanned && pricedInCents && /^\d{3,}$/.test(entry.line.text.slice(entry.start, entry.end));
    if (lostPoint) Object.assign(entry, { cents: entry.cents / 100, unsure: true });
    // Some tills call the rounded total "Rounding".
    if (entry.role === 'rounding' && Math.abs(entry.cents) >= 100) entry.role = 'other';
  }
  return rows;
}

function entriesOf(line: Line): Entry[] {
  const amounts = amountsOfLine(line);
  const aside = amounts.length > 0 && isAside(wordsOf(line, 0, line.plain.length));
  const entries = amounts.map((amount, index): Entry => {
    if (aside) return { ...amount, line, role: 'other' };
    const before = wordsOf(line, amounts[index - 1]?.end ?? 0, amount.start);
    // French puts "HT" and "TTC" after the amount that they describe.
    const label = index === 0 ? before : before.replace(/^ ?(?:€|eur)? (?:ht|ttc) /, '');
    const role = roleOf(label);
    return { ...amount, line, role: role === 'other' && amounts.length === 1 ? roleAbove(line, amount, label) : role };
  });
  return asTableRow(entries).filter((entry) => entry.hasDecimals || entry.role !== 'other' || hasCurrency(line, entry));
}

function wordsOf({ plain, scanned }: Line, start: number, end: number): string {
  return scanned ? mendWords(plain.slice(start, end)) : plain.slice(start, end);
}

/** A bare "Total" over a row of other values heads a column of prices, so it counts only over a lone amount. */
function roleAbove(line: Line, amount: Amount, label: string): Role {
  const above = line.above?.plain ?? '';
  if (/\d[.,]\d/.test(above)) return 'other';
  const heading = headingIn(line.above, amount);
  if (line.cells.length <= 2 && !/[a-z]{4}|\d/.test(label))
    return PRICE_LIST.test(above) ? 'other' : roleOf(heading || above);
  return totalHeaded(heading, above);
}

function totalHeaded(heading: string, headings: string): Role {
  const role = roleOf(heading);
  return (role === 'gross' || role === 'due') && !PRICE_LIST.test(headings) ? role : 'other';
}

/** Sums set side by side under their labels end in the total, which several rows must add up to. */
function labelLastCell(table: readonly Row<Entry>[]): void {
  const headings = table[0]?.line.above;
  const heading = headings?.cells.at(-1)?.text ?? '';
  const column = table.flatMap((row) => row.amounts.slice(-1));
  const last = column.pop();
  if (!headings || last?.role !== 'other' || /\d[.,]\d/.test(headings.plain)) return;
  const complete =
    column.length > 0 ? sumOf(column) === last.cents : !(GROSS_AT_A_RATE.test(heading) && /%/.test(last.line.text));
  const role = complete ? totalHeaded(heading, headings.plain) : 'other';
  const outgrown =
    last.line.scanned && table.at(-1)?.amounts.some(({ cents }) => Math.abs(cents) > Math.abs(last.cents));
  if (!outgrown) last.role = role;
}

/** One label may head several amounts. In "Total  9.81  0.59  10.40" it means the last, and in "Total  7.00  0.42" none. */
function asTableRow(entries: Entry[]): Entry[] {
  const [first, ...rest] = entries;
  const last = rest.at(-1);
  if (!first || !last || rest.some((entry) => entry.role !== 'other')) return entries;
  const only = (meant: Entry | undefined): Entry[] =>
    entries.map((entry) => ({ ...entry, role: entry === meant ? first.role : 'other' }));
  const taxed = taxedIn(entries);
  if (first.role === 'tax') return only(taxed?.tax ?? last);
  if (!isTotal(first.role)) return entries;
  if (taxed) return only(taxed.gross);
  const endsInGross = sumOf(entries) === 2 * last.cents || couldBeTaxOn(first.cents, last.cents - first.cents);
  return only(endsInGross ? last : first.role === 'total' ? undefined : first);
}
