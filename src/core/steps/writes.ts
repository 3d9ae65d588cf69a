import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { applyChanges, type Change, flatten, replaces } from '../../base/values/change.ts';
import { decode } from '../../base/values/decode.ts';
import { mapRecord, unescapeKey, type Wire, type WireObject } from '../../base/values/wire.ts';
import { overwrite, remove } from '../../graph/state/update.ts';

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

/** The values that a node returned to make this write, in order. Blob references must be resolved first. */
export function valuesWritten(write: Write): unknown[] {
  if ('fold' in write) {
    const raw = applyChanges([], [write.fold]) as RawWrite[];
    return raw.map((one) => (one.overwrite ? overwrite(decode(one.value)) : decode(one.value)));
  }
  return flatten([write]).map((change) => {
    if ('set' in change) return decode(change.set);
    if ('add' in change) return change.add;
    if ('append' in change) return decode(change.append);
    if ('merge' in change) return decode(change.merge);
    if ('remove' in change) return remove(...change.remove.map(decode));
    return 'drop' in change ? remove(...change.drop.map(unescapeKey)) : remove();
  });
}

/** A task's writes as the update that it returned. A subgraph may have written a key many times. */
export function updateFrom(writes: Writes): Record<string, unknown> {
  return mapRecord(writes, (write) => {
    const values = valuesWritten(write);
    if (values.length === 1 || 'fold' in write) return values.length === 1 ? values[0] : values;
    return decode(applyChanges(undefined, [write]));
  });
}
