import { carryForward, isRepeated, isSum } from './arithmetic.ts';
import type { Entry } from './entries.ts';
import type { Payment } from './payments.ts';
import { isTotal } from './roles.ts';

export interface Candidate extends Entry {
  /** Its place among the entries. */
  index: number;
  /** Other amounts add up to it. */
  derived: boolean;
  /** It is derived or repeated, so it was read right. */
  confirmed: boolean;
  /** It is what was paid. */
  settled: boolean;
}

/** The total ends a document, so a longer list of candidates is cut to its end. */
const MAX_CANDIDATES = 500;

/** The amounts that could be the total, likeliest first. */
export function totalCandidates(entries: readonly Entry[], payments: readonly Payment[]): Candidate[] {
  const carried = new Set<Entry>();
  const superseded = new Set<number>();
  const indexed = entries.map((entry, index) => ({ entry, index }));
  const sums = indexed.filter(({ entry }) => entry.role === 'subtotal' || isTotal(entry.role));
  for (const { entry, index } of sums.slice(-MAX_CANDIDATES)) {
    const printed = carryForward(entries, index)?.printed;
    if (!printed) continue;
    carried.add(printed);
    superseded.add(entry.cents);
  }
  const paid = new Set(payments.map((payment) => payment.cents));
  const afterChange = new Set(payments.filter((payment) => payment.gaveChange).map((payment) => payment.cents));
  const all = indexed
    .filter(({ entry }) => isTotal(entry.role) || (carried.has(entry) && entry.role !== 'subtotal'))
    .slice(-MAX_CANDIDATES)
    .map(({ entry, index }): Candidate => {
      const derived = carried.has(entry) || afterChange.has(entry.cents) || isSum(entries, index);
      const confirmed = derived || isRepeated(entries, index);
      return { ...entry, index, derived, confirmed, settled: paid.has(Math.abs(entry.cents)) };
    });
  const standing = all.filter((candidate) => !superseded.has(candidate.cents));
  return withoutBalances(standing.length > 0 ? standing : all, entries).sort((a, b) => compare(b, a));
}

/** What is left to pay after a deposit is not the amount billed. */
function withoutBalances(candidates: Candidate[], entries: readonly Entry[]): Candidate[] {
  const billed = candidates.findLast((candidate) => candidate.role !== 'due');
  if (!billed) return candidates;
  const deductions = new Set(
    entries.filter(({ role }) => role === 'paid' || role === 'other').map(({ cents }) => Math.abs(cents)),
  );
  return candidates.filter(
    ({ role, cents }) =>
      role !== 'due' || cents >= billed.cents || !(cents === 0 || deductions.has(billed.cents - cents)),
  );
}

function compare(a: Candidate, b: Candidate): number {
  const by = (test: (candidate: Candidate) => boolean): number => Number(test(a)) - Number(test(b));
  return (
    by((candidate) => candidate.hasDecimals || (candidate.confirmed && candidate.unsure)) ||
    by((candidate) => candidate.settled && candidate.line.scanned) ||
    by((candidate) => candidate.confirmed && candidate.role === 'gross') ||
    by((candidate) => candidate.confirmed || !candidate.line.scanned) ||
    Math.abs(a.cents) - Math.abs(b.cents) ||
    by((candidate) => isTotal(candidate.role)) ||
    by((candidate) => candidate.derived) ||
    a.index - b.index
  );
}

/** Another candidate that the best one does not explain. */
export function rivalOf(best: Candidate, candidates: readonly Candidate[]): Candidate | undefined {
  const isPart = (other: Candidate): boolean =>
    Math.abs(other.cents) < Math.abs(best.cents) &&
    (best.settled || (other.role === 'total' && (best.role === 'gross' || (other.index < best.index && best.derived))));
  const isNoise = (other: Candidate): boolean =>
    best.confirmed && (!other.hasDecimals || other.unsure) && !other.confirmed;
  return candidates.find((other) => other.cents !== best.cents && !isPart(other) && !isNoise(other));
}
