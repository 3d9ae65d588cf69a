import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf, formatBytes } from '../../base/values/size.ts';
import type { Notes, Usage } from '../machine/entries.ts';

/** Every task carries the context and the middleware's data, so each is held to a size that history can afford. */
const MAX_BYTES = 16 * 1024;

/** Notes laid over one another in order. */
export function mergeNotes(all: readonly Notes[]): Notes {
  return all.reduce<Notes>(
    (merged, { context, data }) => ({
      context: context ? { ...merged.context, ...context } : merged.context,
      data: data ? { ...merged.data, ...data } : merged.data,
    }),
    {},
  );
}

export function oversizeNotes({ context, data }: Notes): PerdureError | undefined {
  const [what, bytes] =
    Object.entries({ context: bytesOf(context), 'middleware data': bytesOf(data) }).find(([, n]) => n > MAX_BYTES) ??
    [];
  if (!bytes) return undefined;
  const message = `The run's ${what} would be ${formatBytes(bytes)}, and the most is ${formatBytes(MAX_BYTES)}. Put large values in the state.`;
  return new PerdureError('PAYLOAD_TOO_LARGE', message);
}

export function addUsage(sums: Usage | undefined, amounts: Usage | undefined, sign: 1 | -1 = 1): Usage {
  const result = new Map(Object.entries(sums ?? {}));
  for (const [name, amount] of Object.entries(amounts ?? {})) result.set(name, (result.get(name) ?? 0) + sign * amount);
  return Object.fromEntries(result);
}
