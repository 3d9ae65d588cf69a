import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { applyChanges, type Change, flatten, replaces } from '../../base/values/change.ts';
import { mapRecord, type Wire, type WireObject } from '../../base/values/wire.ts';

/** A write that waits for a custom reducer. */
export type RawWrite = { node: string; value: Wire; overwrite?: true };

/** A task's write to one key. `fold` appends {@link RawWrite}s to the list that the key's reducer will be given. */
export type Write = Change | { fold: Change };
export type Writes = Record<string, Write>;

/** Several writes to one key, as one. None of them may replace the value. */
export function combineWrites(writes: readonly Write[]): Write {
  const all = flatten(writes.map((write) => ('fold' in write ? write.fold : write)));
  const change = all.length === 1 && all[0] ? all[0] : { all };
  return writes.some((write) => 'fold' in write) ? { fold: change } : change;
}

export function groupByKey(all: readonly Writes[]): Record<string, Write[]> {
  const groups: Record<string, Write[]> = {};
  for (const writes of all) {
    for (const [key, write] of Object.entries(writes)) {
      groups[key] ??= [];
      groups[key].push(write);
    }
  }
  return groups;
}

/** A step's writes, in order, parted into changes that can apply now and lists that wait for custom reducers. */
export function gatherWrites(all: readonly Writes[]): { changes: Record<string, Change>; folds: WireObject } {
  const changes: Record<string, Change> = {};
  const folds: WireObject = {};
  for (const [key, write] of Object.entries(mapRecord(groupByKey(all), combineWrites))) {
    if ('fold' in write) folds[key] = applyChanges([], [write.fold]) ?? [];
    else changes[key] = write;
  }
  return { changes, folds };
}

/** Rule 2: of two writes in one step that each replace a value, neither can be said to be the right one. */
export function findConflict(
  tasks: readonly { nodes: string[]; writes: Writes }[],
  step: number,
): PerdureError | undefined {
  const writers = new Map<string, string[]>();
  for (const { nodes, writes } of tasks) {
    for (const [key, write] of Object.entries(writes)) {
      if (!replaces(write)) continue;
      const known = writers.get(key);
      if (known) known.push(...nodes);
      else writers.set(key, [...nodes]);
    }
  }
  const [key, nodes] = [...writers].find(([, names]) => names.length > 1) ?? [];
  return key && nodes ? conflict(key, nodes, step) : undefined;
}

export function conflict(key: string, nodes: readonly string[], step: number): PerdureError {
  return new PerdureError(
    'CONFLICTING_WRITES',
    `${nodes.length} tasks (of ${quoteAll([...new Set(nodes)])}) each set "${key}" in step ${step}. Let one of them set it, or collect their writes with append(), sum(), merge() or reduce().`,
    { step, path: key },
  );
}
