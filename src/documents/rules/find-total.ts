import { formatCents } from './amounts.ts';
import { carryForward, isConfirmed, paidInstead } from './arithmetic.ts';
import type { Entry } from './entries.ts';
import { doubtsOf, type Finding } from './finding.ts';
import type { Role } from './roles.ts';

interface Candidate extends Entry {
  confirmed: boolean;
}

export interface Total extends Finding<number> {
  entry?: Entry;
}

const TOTALS: readonly Role[] = ['gross', 'due', 'total'];

/** The amount billed, tax included and before any payment. */
export function findTotal(entries: readonly Entry[], scanned: boolean): Total {
  const candidates = candidatesOf(entries);
  const best = candidates.reduce<Candidate | undefined>((a, b) => (a && compare(a, b) > 0 ? a : b), undefined);
  const subtotal = entries.findLastIndex((entry) => entry.role === 'subtotal');
  const sum = carryForward(entries, subtotal)?.cents;
  if (!best) return guess(entries, sum ?? entries[subtotal]?.cents);

  const shown = formatCents(best.cents);
  const missesSum = !best.confirmed && sum !== undefined && sum !== best.cents;
  const paid = paidInstead(entries, best.cents);
  // Cash handed over says little of the total unless the total itself is barely legible.
  const implied = missesSum ? sum : best.unsure || !best.hasDecimals ? paid : undefined;
  if (scanned && !(best.confirmed && best.hasDecimals) && implied !== undefined) {
    const doubt = `The total reads ${shown}, but the other amounts come to ${formatCents(implied)}, which was used.`;
    return { value: implied / 100, source: best.line.source, entry: best, doubts: [doubt] };
  }
  // A section's own total is no rival to one that says it includes everything.
  const rival = candidates.find(
    (other) =>
      other.cents !== best.cents && !(best.role === 'gross' && other.role === 'total' && other.cents < best.cents),
  );
  const [doubt] = doubtsOf(
    rival && `The total could be ${shown} or ${formatCents(rival.cents)}.`,
    !TOTALS.includes(best.role) && `The amounts add up to ${shown}, but no label calls that the total.`,
    missesSum && `The total is ${shown}, but the amounts above it add up to ${formatCents(sum)}.`,
    paid !== undefined && `The total is ${shown}, but the payment less the change is ${formatCents(paid)}.`,
    best.cents <= 0 && `The total is ${shown}, so this may be a credit note or already settled.`,
    !best.confirmed && (scanned || best.unsure) && `The total ${shown} may be misread: no other amount confirms it.`,
    !best.hasDecimals && (!best.confirmed || best.unsure) && `The total ${shown} was read with no decimals.`,
  );
  return { value: best.cents / 100, source: best.line.source, entry: best, doubts: doubtsOf(doubt) };
}

function candidatesOf(entries: readonly Entry[]): Candidate[] {
  const carried = new Set<Entry>();
  const superseded = new Set<number>();
  entries.forEach((entry, index) => {
    if (entry.role !== 'subtotal' && !TOTALS.includes(entry.role)) return;
    const printed = carryForward(entries, index)?.printed;
    if (!printed) return;
    carried.add(printed);
    superseded.add(entry.cents);
  });
  const all = entries.flatMap((entry, index): Candidate[] =>
    TOTALS.includes(entry.role) || (carried.has(entry) && entry.role !== 'subtotal')
      ? [{ ...entry, confirmed: carried.has(entry) || isConfirmed(entries, index) }]
      : [],
  );
  const standing = all.filter((candidate) => !superseded.has(candidate.cents));
  const candidates = standing.length > 0 ? standing : all;
  const payments = new Set(entries.filter((entry) => entry.role === 'paid').map((entry) => Math.abs(entry.cents)));
  const billed = candidates.findLast((candidate) => candidate.role !== 'due');
  const isRemainder = ({ role, cents }: Candidate): boolean =>
    role === 'due' &&
    billed !== undefined &&
    (cents === 0 || (cents < billed.cents && payments.has(billed.cents - cents)));
  return candidates.filter((candidate) => !isRemainder(candidate));
}

function compare(a: Candidate, b: Candidate): number {
  const by = (test: (candidate: Candidate) => boolean): number => Number(test(a)) - Number(test(b));
  return (
    by((candidate) => candidate.hasDecimals) ||
    by((candidate) => candidate.confirmed && candidate.role === 'gross') ||
    by((candidate) => candidate.confirmed) ||
    Math.abs(a.cents) - Math.abs(b.cents) ||
    by((candidate) => TOTALS.includes(candidate.role))
  );
}

function guess(entries: readonly Entry[], sum: number | undefined): Total {
  const basis = entries.findLast(({ role, hasDecimals }) =>
    sum === undefined ? role === 'paid' && hasDecimals : role === 'subtotal',
  );
  if (!basis) return { value: null, doubts: ['No total was found.'] };
  const cents = sum ?? basis.cents;
  const source = sum === undefined ? 'the payment' : 'the subtotal';
  return {
    value: cents / 100,
    source: basis.line.source,
    doubts: [`No total was found, so ${formatCents(cents)} was worked out from ${source}.`],
  };
}
