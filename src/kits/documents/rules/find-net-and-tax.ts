import { formatCents } from './amounts.ts';
import { isTaxAt, ratesIn } from './arithmetic.ts';
import type { Entry } from './entries.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { anyOf, headingIn, type Line, mentions } from './lines.ts';
import { isTotal, roleOf, TAX } from './roles.ts';
import { couldBeTaxOn, type Row, sumOf, tablesOf, taxedIn } from './tables.ts';

/** An amount that is printed, or the sum of a few that are. */
type Part = Pick<Entry, 'cents' | 'line'>;
type Findings = Record<'net' | 'tax', Finding<number>>;

const NAMES_TAX = anyOf(TAX);
const TAX_AT_A_RATE = anyOf(`${TAX}.{0,20}[1-9][\\d.,]{0,5} ?%`, `[1-9][\\d.,]{0,5} ?%.{0,20}${TAX}`);
const MAX_RATES = 6;
const ABSENT: Finding<number> = { value: null, doubts: [] };

/** The net and the tax are sure when they add up to the total. One that is not printed is not worked out. */
export function findNetAndTax(lines: readonly Line[], rows: readonly Row<Entry>[], total: Finding<number>): Findings {
  const entries = rows.flatMap((row) => row.amounts);
  const gross = Math.round((total.value ?? 0) * 100);
  const rounding = Math.abs(entries.findLast((entry) => entry.role === 'rounding')?.cents ?? 0);
  const taxes = taxesOf(entries);
  const printed = new Map(
    entries.toSorted((a, b) => Number(isNet(a)) - Number(isNet(b))).map((entry) => [entry.cents, entry]),
  );
  const labelled = taxes.flatMap((tax) =>
    [0, rounding, -rounding].flatMap((step) => {
      const net = printed.get(gross + step - tax.cents);
      return net && (isNet(net) || tax.cents !== 0) ? [{ net, tax }] : [];
    }),
  );
  const splits = [...labelled, ...tabledSplits(rows)].filter(
    ({ net, tax }) => couldBeTaxOn(net.cents, tax.cents) && Math.abs(net.cents + tax.cents - gross) <= rounding,
  );
  const untaxed = taxes.length > 0 && taxes.every(({ cents }) => cents === 0);
  const split = splits.find(({ tax }) => tax.cents !== 0) ?? (untaxed ? splits[0] : undefined);
  if (!split) return unbalanced(lines, entries, taxes, gross);
  // The total may have been worked out from these two, and then it does not vouch for them.
  const doubts = doubtsOf(
    total.doubts.length > 0 &&
      (split.tax.line.scanned || untaxed) &&
      'The net and the tax rest on a total that is in doubt.',
  );
  return { net: found(split.net, ...doubts), tax: found(split.tax, ...doubts) };
}

function isNet({ role }: Entry): boolean {
  return role === 'subtotal' || isTotal(role);
}

function found({ cents, line }: Part, ...doubts: (string | false)[]): Finding<number> {
  return { value: cents / 100, source: line.source, doubts: doubtsOf(...doubts) };
}

/** Each line of tax, and then the sum of each run of them: a document may have several rates and no line for all. */
function taxesOf(entries: readonly Entry[]): Part[] {
  const runs: Entry[][] = [];
  const taxes = entries.filter((entry) => entry.role === 'tax');
  for (const tax of taxes) {
    const run = runs.at(-1);
    if (run && run.at(-1)?.line === tax.line.above) run.push(tax);
    else runs.push([tax]);
  }
  return [...taxes, ...runs.filter((run) => run.length > 1).flatMap(added)];
}

function added(parts: readonly Part[]): Part[] {
  return parts.slice(0, 1).map(({ line }) => ({ cents: sumOf(parts), line }));
}

/** What each row of a table of tax rates gives as net and tax, and what its rows give together. */
function tabledSplits(rows: readonly Row<Entry>[]): Record<'net' | 'tax', Part>[] {
  return tablesOf(rows).flatMap((whole) => {
    const headings = whole[0]?.line.above;
    const table = whole.slice(-MAX_RATES);
    if (![headings, headings?.above, table[0]?.line].some((line) => line && NAMES_TAX.test(line.plain))) return [];
    const splits = table.flatMap(({ amounts }) => {
      const [tax, net] = amounts.slice(-2).sort((a, b) => Math.abs(a.cents) - Math.abs(b.cents));
      const split = taxedIn(amounts) ?? taxedTwice(amounts) ?? (net && tax && { net, tax });
      return split && !['charge', 'discount'].includes(roleOf(headingIn(headings, split.tax))) ? [split] : [];
    });
    const [net] = added(splits.map((split) => split.net));
    const [tax] = added(splits.map((split) => split.tax));
    return net && tax ? [...splits.toReversed(), { net, tax }] : [];
  });
}

/** A row whose tax is two equal halves, one for the state and one for the nation. */
function taxedTwice(amounts: readonly Entry[]): Record<'net' | 'tax', Entry> | undefined {
  const [net, half, other, gross] = amounts.slice(-4);
  if (!net || !half || half.cents !== other?.cents || net.cents + 2 * half.cents !== gross?.cents) return undefined;
  return { net, tax: { ...half, cents: 2 * half.cents } };
}

function unbalanced(
  lines: readonly Line[],
  entries: readonly Entry[],
  taxes: readonly Part[],
  gross: number,
): Findings {
  const subtotal = entries.findLast((entry) => entry.role === 'subtotal');
  const tax = taxes.findLast(({ cents }) => couldBeTaxOn(gross, cents) && cents !== 0) ?? taxes.at(-1);
  if (!tax) {
    const taxed = mentions(lines, TAX_AT_A_RATE);
    const missing = (name: string): Finding<number> => ({
      value: null,
      doubts: [`A rate of tax is named, but no ${name} was found.`],
    });
    const doubt =
      (taxed || subtotal?.cents !== gross || subtotal.line.scanned) &&
      'No tax was found to tell whether the subtotal is the net.';
    return {
      net: subtotal ? found(subtotal, doubt) : taxed ? missing('net amount') : ABSENT,
      tax: taxed ? missing('tax') : ABSENT,
    };
  }
  const bases = [gross - tax.cents, subtotal?.cents ?? 0];
  const atRate = ratesIn(tax.line.text).some((rate) => bases.some((base) => isTaxAt(rate, base, tax.cents)));
  const alone = taxes.every(({ cents }) => cents === tax.cents);
  const sure = alone && (atRate || (!tax.line.scanned && !subtotal && couldBeTaxOn(gross, tax.cents)));
  const sum =
    subtotal &&
    `The net ${formatCents(subtotal.cents)} and the tax ${formatCents(tax.cents)} do not add up to the total.`;
  const doubt = sum ?? `No other amount confirms the tax ${formatCents(tax.cents)}.`;
  return { net: subtotal ? found(subtotal, doubt) : ABSENT, tax: found(tax, !sure && doubt) };
}
