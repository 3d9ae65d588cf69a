import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { parse } from '../../base/parse.ts';
import { applyFields } from '../../base/values/change.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { WireObject } from '../../base/values/wire.ts';
import { reducerMisfit } from '../../core/fit/fit.ts';
import { conflict, gatherWrites, type RawWrite, type Writes } from '../../core/steps/writes.ts';
import type { Definition } from '../../graph/definition.ts';

/** The state after one task's writes, custom reducers and all. */
export function applyWrites(graph: Definition, state: WireObject, writes: Writes, step: number): Promise<WireObject> {
  const { changes, folds } = gatherWrites([writes]);
  return runReducers(graph, applyFields(state, changes), folds, step);
}

/** The state after each key's list of writes has gone through its custom reducer. */
export async function runReducers(
  graph: Definition,
  state: WireObject,
  folds: WireObject,
  step: number,
): Promise<WireObject> {
  const after = { ...state };
  for (const [key, list] of Object.entries(folds)) {
    const writes = list as RawWrite[];
    const channel = graph.channels[key];
    if (!channel?.reducer) throw new PerdureError('NOT_SERVED', reducerMisfit(graph, key) ?? '');
    const overwriters = writes.filter((write) => write.overwrite).map(({ node }) => node);
    if (overwriters.length > 1) throw conflict(key, overwriters, step);

    const code = step === 0 ? 'INVALID_INPUT' : 'INVALID_UPDATE';
    let value = decode(state[key]);
    for (const { node, value: write, overwrite } of writes) {
      try {
        value = overwrite ? decode(write) : await channel.reducer(value, decode(write));
      } catch (cause) {
        const message = `The reducer of "${key}" threw on the write from "${node}": ${messageOf(cause)}`;
        throw new PerdureError(code, message, { cause, node, path: key });
      }
    }
    const writers = quoteAll([...new Set(writes.map(({ node }) => node))]);
    await parse(channel.schema, value, { code, subject: `What the reducer made of the writes from ${writers}` }, [key]);
    if (value === undefined) delete after[key];
    else after[key] = encode(value, code, [key]);
  }
  return after;
}
