import type { Entry } from './entries.ts';
import type { Role } from './roles.ts';

/** The sums at the foot of a document lie within this many amounts of each other. */
const REACH = 10;
const ADJUSTMENTS: readonly Role[] = ['tax', 'charge', 'discount', 'rounding'];
const CASH_ROUNDING = 5;

/** What an amount comes to with the adjustments after it, and the later entry that prints this, if one does. */
export function carryForward(entries: readonly Entry[], index: number): { cents: number; printed?: Entry } | undefined {
  const base = entries[index];
  if (!base) return undefined;
  let cents = base.cents;
  // Tax may be already included, a rounding's sign unread, and a tax line repeated as a tax total.
  let possible = [cents];
  for (const entry of entries.slice(index + 1, index + 1 + REACH)) {
    if (!ADJUSTMENTS.includes(entry.role)) {
      if (entry.cents !== base.cents && possible.includes(entry.cents)) return { cents: entry.cents, printed: entry };
      if (entry.role !== 'other' && entry.cents !== base.cents) break;
      continue;
    }
    const size = Math.abs(entry.cents);
    const subtracts = entry.role === 'discount' || (entry.role === 'rounding' && (cents - size) % CASH_ROUNDING === 0);
    const step = subtracts ? -size : entry.cents;
    cents += step;
    possible = [...new Set(possible.flatMap((sum) => [sum, sum + step, entry.role === 'rounding' ? sum - step : sum]))];
  }
  return cents === base.cents ? undefined : { cents };
}

/** Whether the amounts around an entry vouch for it: by repeating it, or by two of them adding up to it. */
export function isConfirmed(entries: readonly Entry[], index: number): boolean {
  const cents = entries[index]?.cents;
  const near = [...entries.slice(Math.max(0, index - REACH), index), ...entries.slice(index + 1, index + 1 + REACH)];
  return near.some(
    (a) =>
      a.cents === cents ||
      near.some((b) => a !== b && (b.role === 'change' ? a.cents - Math.abs(b.cents) : a.cents + b.cents) === cents),
  );
}

/** What was handed over less the change, when that is not the total. */
export function paidInstead(entries: readonly Entry[], total: number): number | undefined {
  const change = entries.find((entry) => entry.role === 'change');
  if (!change) return undefined;
  const kept = entries.filter((entry) => entry.role === 'paid').map((entry) => entry.cents - Math.abs(change.cents));
  return kept.some((cents) => Math.abs(cents - total) < CASH_ROUNDING) ? undefined : kept.at(-1);
}
