import type { Usage } from '../machine/entries.ts';

export function addUsage(sums: Usage | undefined, amounts: Usage | undefined, sign: 1 | -1 = 1): Usage {
  const result = new Map(Object.entries(sums ?? {}));
  for (const [name, amount] of Object.entries(amounts ?? {})) result.set(name, (result.get(name) ?? 0) + sign * amount);
  return Object.fromEntries(result);
}
