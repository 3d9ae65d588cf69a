import { formatCents } from './amounts.ts';
import { CASH_ROUNDING, carryForward, followsFrom, isSum, isTaxAt, REACH, ratesIn } from './arithmetic.ts';
import type { Entry } from './entries.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { hasCurrency } from './line-amounts.ts';
import { type Payment, paymentsOf } from './payments.ts';
import { isTotal } from './roles.ts';
import { type Candidate, rivalOf, totalCandidates } from './total-candidates.ts';

export interface Total extends Finding<number> {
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
  const paid = scanned ? missedPayment(payments, best) : undefined;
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
  const rival = rivalOf(best, candidates);
  const added = addedAfter(entries, best);
  const arrears = best.role !== 'gross' && unpaidArrears(entries);
  const [doubt] = doubtsOf(
    rival && `The total could be ${shown} or ${formatCents(rival.cents)}.`,
    !isTotal(best.role) && `The amounts add up to ${shown}, but no label calls that the total.`,
    sum !== undefined && `The total is ${shown}, but the amounts above it add up to ${formatCents(sum)}.`,
    paid && `The total is ${shown}, but the payment comes to ${formatCents(paid.cents)}.`,
    added && `The total ${shown} may be without the ${formatCents(added.cents)} that is printed after it.`,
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
  if (from < 0 || total.index - from > REACH || total.derived || followsFrom(entries, from, total.index))
    return undefined;
  if (total.line.scanned && total.settled && total.confirmed) return undefined;
  const sum = carryForward(entries, from)?.cents ?? entries[from]?.cents;
  return sum === total.cents ? undefined : sum;
}

function missedPayment(payments: readonly Payment[], total: Candidate): Payment | undefined {
  const size = Math.abs(total.cents);
  const fits = ({ cents, exact, entry }: Payment): boolean =>
    cents === size || Math.abs(entry.cents) === size || (!exact && cents > size) || (entry.unsure && total.derived);
  // A balance after it shows that the payment was a deposit.
  const last = payments.at(-1);
  const isDeposit = last && !last.gaveChange && last.cents < size - CASH_ROUNDING && total.derived;
  return payments.some(fits) || isDeposit ? undefined : last;
}

/** A rounding, a charge, or a tax on the whole amount shows that a later total was lost. */
function addedAfter(entries: readonly Entry[], total: Candidate): Entry | undefined {
  const next = entries[total.index + 1];
  if (!next || next.cents === 0 || total.settled) return undefined;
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
  const last = entries.slice(-2 * REACH);
  const sum = last.findLast((entry, index) => entry.hasDecimals && isSum(last, index));
  return sum ? guessed(sum.cents, sum, 'the other amounts') : { value: null, doubts: ['No total was found.'] };
}
