import type { Entry } from './entries.ts';

/** What a receipt says was paid. */
export interface Payment {
  entry: Entry;
  /** What was handed over, less any change. */
  cents: number;
  /** False for a round sum of cash with no change in sight, which only bounds the total. */
  exact: boolean;
  /** Whether it was worked out from two amounts. */
  gaveChange: boolean;
}

export function paymentsOf(entries: readonly Entry[]): Payment[] {
  const change = entries.find((entry) => entry.role === 'change');
  const back = Math.abs(change?.cents ?? 0);
  return entries
    .filter((entry) => entry.role === 'paid' && entry.cents !== 0 && (entry.hasDecimals || change))
    .map((entry) => {
      const given = Math.abs(entry.cents);
      return { entry, cents: given - back, exact: change !== undefined || given % 100 !== 0, gaveChange: back > 0 };
    });
}
