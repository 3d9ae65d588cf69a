import type { Entry } from './entries.ts';
import { doubtsOf, type Finding } from './finding.ts';

export function findNetAndTax(
  entries: readonly Entry[],
  total: Finding<number>,
): Record<'net' | 'tax', Finding<number>> {
  const net = entries.findLast((entry) => entry.role === 'subtotal');
  const tax = entries.findLast((entry) => entry.role === 'tax');
  const addsUp = (net?.cents ?? 0) + (tax?.cents ?? 0) === Math.round((total.value ?? 0) * 100);
  const doubts = doubtsOf(!addsUp && 'The net amount and the tax do not add up to the total.');
  const found = (entry?: Entry): Finding<number> =>
    entry ? { value: entry.cents / 100, source: entry.line.source, doubts } : { value: null, doubts: [] };
  return { net: found(net), tax: found(tax) };
}
