import { type Amount, findAmounts } from './amounts.ts';
import { cellsOf, headingOver, type Line } from './lines.ts';
import { type Role, roleOf } from './roles.ts';

/** An amount of money, with what its label says it is. */
export interface Entry extends Amount {
  role: Role;
  line: Line;
}

/** The amounts of a document, in reading order. */
export function entriesOf(lines: readonly Line[], scanned: boolean): Entry[] {
  const entries = lines.flatMap(entriesOfLine);
  const pricedInCents = entries.filter((entry) => entry.hasDecimals).length > entries.length / 2;
  if (!scanned || !pricedInCents) return entries;
  // Among prices with decimals, "308" is "3.08" whose faint point was lost.
  return entries.map((entry) =>
    entry.hasDecimals || Math.abs(entry.cents) < 100_00 ? entry : { ...entry, cents: entry.cents / 100, unsure: true },
  );
}

function entriesOfLine(line: Line): Entry[] {
  const numbers = findAmounts(line.text);
  const priced = numbers.filter((amount) => amount.hasDecimals);
  const amounts = priced.length > 0 ? priced : numbers.slice(-1).filter((amount) => endsLine(line, amount));
  const entries = amounts.map((amount, index): Entry => {
    const label = line.plain.slice(amounts[index - 1]?.end ?? 0, amount.start);
    const role = roleOf(label);
    return { ...amount, line, role: role === 'other' ? roleFromHeading(line, amount, label) : role };
  });
  return asTableRow(entries).filter((entry) => entry.hasDecimals || entry.role !== 'other');
}

function endsLine(line: Line, amount: Amount): boolean {
  const labelsAnId = /(?:\b(?:no|nr|id|reg)|nummer|number|#)\W{0,9}$|\w{4}$/.test(line.plain.slice(0, amount.start));
  return (
    !labelsAnId && Math.abs(amount.cents) < 1e11 && /^ ?(?:[€$£¥]|[a-z]{2,3})?\W*$/.test(line.plain.slice(amount.end))
  );
}

/** A bare "Total" over a row of other values heads a column of prices, so it counts only over a lone amount. */
function roleFromHeading(line: Line, amount: Amount, label: string): Role {
  const alone = cellsOf(line.plain).length <= 2 && !/[a-z]{4}|\d/.test(label);
  const heading = headingOver(line, amount) || (alone ? (line.above?.plain ?? '') : '');
  if (/\d[.,]\d/.test(line.above?.plain ?? '')) return 'other';
  const role = roleOf(heading);
  if (alone) return role;
  const inPriceList = /descr|\bq(?:ty|uantit)|artikel|aantal|menge|designation|pri[cj][es]|pr[ei]i?[sx]/;
  return (role === 'gross' || role === 'due') && !inPriceList.test(line.above?.plain ?? '') ? role : 'other';
}

/** In "Total  9.81  0.59  10.40" the label belongs to the last amount, and in "Total  7.00  0.42" to their sum. */
function asTableRow(entries: Entry[]): Entry[] {
  const [first, ...rest] = entries;
  const last = rest.at(-1);
  if (!first || !last || rest.some((entry) => entry.role !== 'other')) return entries;
  const unlabelled = entries.map((entry): Entry => ({ ...entry, role: 'other' }));
  if (first.role === 'tax') return [...unlabelled.slice(0, -1), { ...last, role: 'tax' }];
  if (first.role !== 'total') return entries;
  const sum = entries.slice(0, -1).reduce((cents, entry) => cents + entry.cents, 0);
  return sum === last.cents ? [...unlabelled.slice(0, -1), { ...last, role: 'total' }] : unlabelled;
}
