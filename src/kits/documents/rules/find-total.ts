import { formatCents } from './amounts.ts';
import { CASH_ROUNDING, carryForward, followsFrom, isSum, isTaxAt, MAX_DISTANCE, ratesIn } from './arithmetic.ts';
import type { Entry } from './entries.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { hasCurrency } from './line-amounts.ts';
import { type Payment, paymentsOf } from './payments.ts';
import { isTotal, WITHOUT_TAX } from './roles.ts';
import { type Candidate, rivalOf, totalCandidates } from './total-candidates.ts';

interface Total extends Finding<number> {
  entry?: Entry;
}

/** The amount billed, tax included and before any payment, with the sign that is printed. */
export function findTotal(entries: readonly Entry[]): Total {
  const payments = paymentsOf(entries);
  const candidates = totalCandidates(entries, payments);
  const [best] = candidates;
  if (!best) return guess(entries, payments);

  const { scanned, source } = best.line;
  const shown = formatCents(best.cents);
  const sum = missedSum(entries, best);
  const paid = scanned ? missedPayment(entries, payments, best) : undefined;
  if (scanned && !best.confirmed) {
    // One payment says little of the total, unless the total is barely legible or the payment is its sum.
    const illegible = best.unsure || !best.hasDecimals;
    const trusted = paid && (illegible || entries.some((entry) => entry !== paid.entry && entry.cents === paid.cents));
    const implied = trusted && !paid.entry.unsure ? paid.cents : (sum ?? (trusted ? paid.cents : undefined));
    if (implied !== undefined) {
      const doubt = `The total reads ${shown}, but the other amounts come to ${formatCents(implied)}, which was used.`;
      return { value: implied / 100, source, entry: best, doubts: [doubt] };
    }
  }
  const deposit = best.role === 'due' ? depositBefore(entries, best) : undefined;
  if (deposit && !candidates.some(({ role }) => role !== 'due')) {
    const cents = best.cents + Math.abs(deposit.cents);
    const doubt = `No total was found, so ${formatCents(cents)} was worked out from a payment and the ${shown} still due.`;
    return { value: cents / 100, source, entry: best, doubts: [doubt] };
  }
  const rival = rivalOf(best, candidates);
  const added = addedAfter(entries, best);
  const rounded = roundedAfter(entries, best);
  const billed = best.role === 'due' && !best.settled && billedBefore(entries, best);
  const arrears = best.role !== 'gross' && unpaidArrears(entries);
  const [doubt] = doubtsOf(
    rival && `The total could be ${shown} or ${formatCents(rival.cents)}.`,
    !isTotal(best.role) && `The amounts add up to ${shown}, but no label calls that the total.`,
    sum !== undefined && `The total is ${shown}, but the amounts above it add up to ${formatCents(sum)}.`,
    paid && `The total is ${shown}, but the payment comes to ${formatCents(paid.cents)}.`,
    added && `The total ${shown} may be without the ${formatCents(added.cents)} that is printed after it.`,
    billed && `The total ${shown} may be only what is left to pay of ${formatCents(billed.cents)}.`,
    rounded && `The total ${shown} may have been rounded to ${formatCents(rounded.cents)}.`,
    lacksTax(entries, best) && `The total ${shown} is the same as the net, though there is tax.`,
    arrears && `The total ${shown} may include ${formatCents(arrears.cents)} that was owed from before.`,
    best.cents === 0 && 'The total is 0.00, so this may be what is left to pay.',
    !best.confirmed && (scanned || best.unsure) && `The total ${shown} may be misread: no other amount confirms it.`,
    !best.hasDecimals && !isPlainWhole(best) && `The total ${shown} was read without two decimals.`,
  );
  return { value: best.cents / 100, source, entry: best, doubts: doubtsOf(doubt) };
}

/** What the last subtotal comes to, if the total is not that. On a scan, the payment outweighs a misread part. */
function missedSum(entries: readonly Entry[], total: Candidate): number | undefined {
  const from = entries.findLastIndex((entry, index) => entry.role === 'subtotal' && index < total.index);
  if (from < 0 || total.index - from > MAX_DISTANCE || total.derived || followsFrom(entries, from, total.index))
    return undefined;
  if (total.line.scanned && total.settled && total.confirmed) return undefined;
  const sum = carryForward(entries, from)?.cents ?? entries[from]?.cents;
  return sum === total.cents ? undefined : sum;
}

function missedPayment(entries: readonly Entry[], payments: readonly Payment[], total: Candidate): Payment | undefined {
  const size = Math.abs(total.cents);
  const fits = ({ cents, exact, entry }: Payment): boolean =>
    cents === size || Math.abs(entry.cents) === size || (!exact && cents > size) || (entry.unsure && total.derived);
  const last = payments.at(-1);
  // A balance or a second payment makes up the rest.
  const isPart = entries.some(
    ({ role, cents, line }) =>
      (role === 'due' || role === 'paid' || /balance|saldo|solde/.test(line.plain)) &&
      Math.abs(cents) + (last?.cents ?? 0) === size,
  );
  return payments.some(fits) || isPart ? undefined : last;
}

/** A payment that was taken off just above a balance, unless it settled an earlier bill. */
function depositBefore(entries: readonly Entry[], { index, cents }: Candidate): Entry | undefined {
  const paid = entries[index - 1];
  const earlier = entries.some(({ role }) => role === 'arrears');
  return paid?.role === 'paid' && paid.cents !== 0 && Math.abs(paid.cents) !== cents && !earlier ? paid : undefined;
}

function billedBefore(entries: readonly Entry[], { index, cents }: Candidate): Entry | undefined {
  const last = entries.slice(0, index).findLast((entry) => entry.role === 'gross' || entry.role === 'total');
  return last && last.cents > cents + CASH_ROUNDING && cents >= 0 ? last : undefined;
}

/** The total rounded for cash, printed under a label that could not be read. */
function roundedAfter(entries: readonly Entry[], { index, cents, settled }: Candidate): Entry | undefined {
  if (settled || cents % CASH_ROUNDING === 0) return undefined;
  return entries
    .slice(index + 1, index + 4)
    .find((next) => next.cents % CASH_ROUNDING === 0 && Math.abs(next.cents - cents) < CASH_ROUNDING);
}

function lacksTax(entries: readonly Entry[], total: Candidate): boolean {
  const above = entries.slice(Math.max(0, total.index - MAX_DISTANCE), total.index);
  const net = above.findLastIndex(({ role }) => role === 'subtotal');
  const between = above.slice(net + 1).filter(({ cents }) => cents !== 0);
  const isNet = above[net]?.cents === total.cents && WITHOUT_TAX.test(above[net].line.plain.slice(0, above[net].start));
  return isNet && !total.settled && between.length > 0 && between.every(({ role }) => role === 'tax');
}

/** A rounding, a charge, or a tax on the whole amount shows that a later total was lost. */
function addedAfter(entries: readonly Entry[], total: Candidate): Entry | undefined {
  const next = entries.slice(total.index + 1, total.index + MAX_DISTANCE).find(({ cents }) => cents !== 0);
  if (!next || total.settled) return undefined;
  if (next.role === 'tax') {
    const rates = ratesIn(next.line.text);
    const included = rates.some((rate) => isTaxAt(rate, total.cents - next.cents, next.cents));
    const onTop = rates.some((rate) => isTaxAt(rate, total.cents, next.cents));
    return !included &&
      (onTop || (total.role === 'total' && !/incl|inkl|enth|dont|davon|waarvan/.test(next.line.plain)))
      ? next
      : undefined;
  }
  return next.role === 'rounding' || (total.role === 'total' && ['charge', 'discount'].includes(next.role))
    ? next
    : undefined;
}

function unpaidArrears(entries: readonly Entry[]): Entry | undefined {
  const paid = new Set(entries.filter((entry) => entry.role === 'paid').map((entry) => Math.abs(entry.cents)));
  return entries.find(({ role, cents }) => role === 'arrears' && cents !== 0 && !paid.has(cents));
}

/** "€850" is what it seems. "1.250" could be one and a quarter, and a bare "3" a count. */
function isPlainWhole(total: Candidate): boolean {
  const { line, start, end, unsure, confirmed } = total;
  if (unsure) return total.derived && total.settled;
  return !/\.\d{3}$/.test(line.text.slice(start, end)) && (confirmed || hasCurrency(line, total));
}

function guess(entries: readonly Entry[], payments: readonly Payment[]): Total {
  const guessed = (cents: number, { line }: Entry, basis: string): Total => ({
    value: cents / 100,
    source: line.source,
    doubts: [`No total was found, so ${formatCents(cents)} was worked out from ${basis}.`],
  });
  const payment = payments.at(-1);
  if (payment?.gaveChange) return guessed(payment.cents, payment.entry, 'the payment');
  const at = entries.findLastIndex((entry) => entry.role === 'subtotal');
  const subtotal = entries[at];
  if (subtotal) return guessed(carryForward(entries, at)?.cents ?? subtotal.cents, subtotal, 'the subtotal');
  if (payment) return guessed(payment.cents, payment.entry, 'the payment');
  const last = entries.slice(-2 * MAX_DISTANCE);
  const sum = last.findLast((entry, index) => entry.hasDecimals && isSum(last, index));
  return sum ? guessed(sum.cents, sum, 'the other amounts') : { value: null, doubts: ['No total was found.'] };
}
