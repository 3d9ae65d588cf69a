import type { Entry } from './entries.ts';
import { isTotal, type Role } from './roles.ts';

/** The sums at the foot of a document lie within this many amounts of each other. */
export const MAX_DISTANCE = 10;
/** Cash is rounded to this many cents. */
export const CASH_ROUNDING = 5;
const ADJUSTMENTS: readonly Role[] = ['tax', 'charge', 'discount', 'rounding'];
/** With more ways to add up than this, one of them would fit by chance. */
const MAX_SUMS = 100;
const MAX_ITEMS = 60;

/** What an amount comes to with the adjustments after it, and the later entry that prints this, if one does. */
export function carryForward(entries: readonly Entry[], index: number): { cents: number; printed?: Entry } | undefined {
  const base = entries[index];
  if (!base) return undefined;
  let cents = base.cents;
  let sums = [cents];
  for (const entry of entries.slice(index + 1, index + 1 + MAX_DISTANCE)) {
    const adjusts = ADJUSTMENTS.includes(entry.role);
    if (!adjusts && entry.cents === base.cents) continue;
    if (!adjusts && sums.includes(entry.cents)) return { cents: entry.cents, printed: entry };
    if (!adjusts && entry.role !== 'other') break;
    if (!adjusts) continue;
    const size = Math.abs(entry.cents);
    const subtracts = entry.role === 'discount' || (entry.role === 'rounding' && (cents - size) % CASH_ROUNDING === 0);
    cents += subtracts ? -size : entry.cents;
    sums = withOrWithout(sums, entry);
  }
  return cents === base.cents ? undefined : { cents };
}

/** Tax may be already included or repeated as a tax total, and a sign may be unread or left out. */
function withOrWithout(sums: number[], { role, cents }: Entry): number[] {
  const steps = role === 'tax' || role === 'charge' ? [0, cents] : [0, cents, -cents];
  return sums.length > MAX_SUMS ? sums : [...new Set(sums.flatMap((sum) => steps.map((step) => sum + step)))];
}

/** Whether an entry is what an earlier sum comes to with some of the amounts between them, labelled or not. */
export function followsFrom(entries: readonly Entry[], from: number, to: number): boolean {
  const [base, result] = [entries[from], entries[to]];
  if (!base || !result || to < from || to - from > MAX_DISTANCE) return false;
  const between = entries.slice(from + 1, to).filter((entry) => !isTotal(entry.role));
  return between.reduce(withOrWithout, [base.cents]).includes(result.cents);
}

/** Whether an entry is the sum of two amounts near it, or of the lines above it. */
export function isSum(entries: readonly Entry[], index: number): boolean {
  const cents = entries[index]?.cents;
  const parts = around(entries, index).filter((entry) => entry.cents !== 0 && entry.role !== 'change');
  if (parts.some((a) => parts.some((b) => a !== b && a.cents + b.cents === cents))) return true;
  const items = entries
    .slice(Math.max(0, index - MAX_ITEMS), index)
    .filter((entry, at, all) => entry.role === 'other' && entry.line !== all[at + 1]?.line);
  let sum = 0;
  return items.toReversed().some((item) => {
    sum += item.cents;
    return sum === cents && item.cents !== cents;
  });
}

/** Whether an amount near it is the same. OCR makes the same mistake twice, so one of the two must be sure. */
export function isRepeated(entries: readonly Entry[], index: number): boolean {
  const entry = entries[index];
  return around(entries, index).some((other) => other.cents === entry?.cents && !(other.unsure && entry.unsure));
}

function around(entries: readonly Entry[], index: number): Entry[] {
  return [
    ...entries.slice(Math.max(0, index - MAX_DISTANCE), index),
    ...entries.slice(index + 1, index + 1 + MAX_DISTANCE),
  ];
}

/** The percentages in a line. */
export function ratesIn(text: string): number[] {
  return [...text.matchAll(/(?<![\d.,])(\d\d?(?:[.,]\d{1,3})?) ?%/g)].map(([, rate = '']) =>
    Number(rate.replace(',', '.')),
  );
}

export function isTaxAt(rate: number, net: number, tax: number): boolean {
  return tax !== 0 && Math.abs((net * rate) / 100 - tax) <= 1;
}
