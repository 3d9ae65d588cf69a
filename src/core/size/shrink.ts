import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf, formatBytes } from '../../base/values/size.ts';
import type { Wire } from '../../base/values/wire.ts';
import { MAX_PAYLOAD } from './limits.ts';
import type { Slots } from './slots.ts';

/** Puts values in the blob store, and gives what stands for each. */
export type Offload = (values: Wire[]) => Promise<Wire[]>;

/** A reference takes about 130 bytes, so little is gained below this. */
const WORTH_MOVING = 512;

/**
 * Moves the largest values of `container` to the blob store until it is within `budget`.
 *
 * @param what Names the container in an error, such as "The run's input".
 * @throws `PAYLOAD_TOO_LARGE` when what is left would be over Temporal's limit.
 */
export async function shrink<T>(
  container: T,
  slots: Slots<T>,
  { offload, budget, what }: { offload: Offload | undefined; budget: number; what: string },
): Promise<T> {
  if (bytesOf(container) <= budget) return container;

  const values: Wire[] = [];
  let result = slots(container, (value) => {
    values.push(value);
    return value;
  });
  const moving = offload ? chooseLargest(values, bytesOf(result) - budget) : [];
  if (offload && moving.length > 0) {
    const stored = await offload(moving.map((index) => values[index] ?? null));
    const standIns = new Map(moving.map((index, order) => [index, stored[order]]));
    let index = 0;
    result = slots(result, (value) => standIns.get(index++) ?? value);
  }
  const bytes = bytesOf(result);
  if (bytes > MAX_PAYLOAD) throw tooLarge(what, bytes, offload !== undefined);
  return result;
}

export function tooLarge(what: string, bytes: number, blobs: boolean): PerdureError {
  const wayOut = blobs
    ? 'Its large values are in the blob store already, so make fewer small ones at once.'
    : 'Set PERDURE_BLOBS to a blob store for the workers and clients, or make it smaller.';
  return new PerdureError('PAYLOAD_TOO_LARGE', `${what} is ${formatBytes(bytes)}, over Temporal's limit. ${wayOut}`);
}

function chooseLargest(values: readonly Wire[], excess: number): number[] {
  const sized = values.map((value, index) => ({ index, bytes: bytesOf(value) })).sort((a, b) => b.bytes - a.bytes);
  const chosen: number[] = [];
  let left = excess;
  for (const { index, bytes } of sized) {
    if (left <= 0 || bytes < WORTH_MOVING) break;
    chosen.push(index);
    left -= bytes - 130;
  }
  return chosen;
}
