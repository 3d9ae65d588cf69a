import { applyChanges, flatten } from '../../base/values/change.ts';
import { decode } from '../../base/values/decode.ts';
import { mapRecord, unescapeKey } from '../../base/values/wire.ts';
import { overwrite, remove } from '../../graph/state/overwrite.ts';
import type { RawWrite, Write, Writes } from './writes.ts';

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
