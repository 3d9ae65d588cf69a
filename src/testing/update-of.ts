import { decode } from '../base/values/decode.ts';
import { unescapeKey, type Wire } from '../base/values/wire.ts';
import { type RawWrite, updateFrom, type Write, type Writes } from '../core/steps/writes.ts';
import type { Definition } from '../graph/definition.ts';
import { overwrite, remove } from '../graph/state/update.ts';

/** Checked writes, in the form in which a node returns them. */
export function updateOf({ channels }: Definition, writes: Writes): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(writes).map(([key, write]) => [key, returnedFor(write, channels[key]?.kind === 'last')]),
  );
}

function returnedFor(write: Write, isLast: boolean): unknown {
  // An agent's tool may write a key several times, which is shown as a report shows it.
  if ('all' in ('fold' in write ? write.fold : write)) return updateFrom({ write }).write;
  if ('fold' in write) {
    const [raw] = (write.fold as { append: RawWrite[] }).append;
    return raw?.overwrite ? overwrite(decode(raw.value)) : decode(raw?.value);
  }
  if ('unset' in write) return remove();
  if ('set' in write) return isLast ? decode(write.set) : overwrite(decode(write.set));
  if ('remove' in write) return remove(...(decode(write.remove) as unknown[]));
  if ('drop' in write) return remove(...write.drop.map(unescapeKey));
  const { append, merge, add } = write as Record<string, Wire>;
  return decode(append ?? merge ?? add);
}
