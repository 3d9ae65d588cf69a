import { langChainAdvice } from '../../base/errors/langchain-advice.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll, suggest } from '../../base/errors/suggest.ts';
import { type Blame, describe, parse, refusal } from '../../base/parse.ts';
import { anyOf, type Transformed, transformedIn } from '../../base/transforms.ts';
import { applyChanges, applyFields, type Change, replaces } from '../../base/values/change.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { escapeKey, type Wire, type WireObject } from '../../base/values/wire.ts';
import { reducerMismatch } from '../../core/fit/fit.ts';
import {
  combineWrites,
  conflict,
  gatherWrites,
  type RawWrite,
  type Write,
  type Writes,
} from '../../core/steps/writes.ts';
import type { Definition } from '../../graph/definition.ts';
import { isSend } from '../../graph/nodes/results.ts';
import type { Channel } from '../../graph/state/channels.ts';
import { isInOrder, isOverwrite, isRemoval } from '../../graph/state/update.ts';

interface Writer extends Blame {
  node: string;
}

export function nodeWriter(node: string, transformed?: Transformed): Writer {
  return { node, code: 'INVALID_UPDATE', subject: `The update from node "${node}"`, transformed };
}

/**
 * Rule 10: checks an update against the state's schemas, and turns it into what history holds.
 *
 * @param state What an `overwrite()` keeps of this is not transformed again.
 */
export async function toWrites(
  graph: Definition,
  update: unknown,
  writer: Writer,
  state: WireObject = {},
): Promise<Writes> {
  if (update === undefined || update === null) return {};
  if ([update].flat().some(isSend)) throw refusal(writer, 'a send belongs in a router, or in command({ goto }).');
  if (!isPlain(update))
    throw refusal(writer, `it must be an object of state keys, and is ${describe(update)}.${langChainAdvice(update)}`);
  const writes: Writes = {};
  for (const [key, value] of Object.entries(update)) {
    const channel = Object.hasOwn(graph.channels, key) ? graph.channels[key] : undefined;
    if (!channel)
      throw refusal(writer, `"${key}" is not in the state. ${suggest(key, Object.keys(graph.channels))}`, key);
    if (value === undefined) continue;
    const list = isInOrder(value) ? value.writes : [value];
    const kept = list.some(isOverwrite) ? transformedIn(() => [[channel.schema, decode(state[key])]]) : undefined;
    const transformed = kept ? anyOf(writer.transformed, kept) : writer.transformed;
    const checked: Write[] = [];
    for (const one of list) checked.push(await toWrite(key, channel, one, { ...writer, transformed }));
    writes[key] = asOneWrite(checked.slice(Math.max(0, list.findLastIndex(isOverwrite))));
  }
  return writes;
}

/** Writes of which one replaces the value must be seen to replace it, since that decides what conflicts. */
function asOneWrite(writes: readonly Write[]): Write {
  const [first] = writes;
  if (first && writes.length === 1) return first;
  if (!writes.some(replaces)) return combineWrites(writes);
  const value = applyChanges(undefined, writes as Change[]);
  return value === undefined ? { unset: true } : { set: value };
}

export async function toWrite(key: string, channel: Channel, value: unknown, writer: Writer): Promise<Write> {
  const { kind, schema } = channel;
  const keyed = channel.key === undefined ? {} : { key: channel.key };
  const stored = (item: unknown): Wire => encode(item, writer.code, [key]);
  const replace = async (whole: unknown): Promise<Write> => {
    const parsed = await parse(schema, whole, writer, [key]);
    if (kind === 'custom') return raw({ node: writer.node, value: stored(parsed), overwrite: true });
    return parsed === undefined ? { unset: true } : { set: stored(parsed) };
  };

  if (isOverwrite(value)) return replace(value.overwrite);
  if (isRemoval(value)) {
    const items = value.remove;
    if (kind === 'append') return { remove: stored(items) as Wire[], ...keyed };
    if (kind === 'merge' && items.every((item) => typeof item === 'string')) return { drop: items.map(escapeKey) };
    if (kind === 'last' && items.length === 0) return replace(undefined);
    throw refusal(
      writer,
      `${key}: remove() takes items for an append list, keys for a merge record, or nothing for a last value. Use overwrite() here.`,
      key,
    );
  }
  if (kind === 'last') return replace(value);
  if (kind === 'custom') return raw({ node: writer.node, value: stored(value) });
  const parsed = await parse(schema, value, writer, [key]);
  if (kind === 'sum') return { add: parsed as number };
  return kind === 'append' ? { append: stored(parsed) as Wire[], ...keyed } : { merge: stored(parsed) as WireObject };
}

function raw(write: RawWrite): Write {
  return { fold: { append: [write] } };
}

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
    if (!channel?.reducer) throw new PerdureError('NOT_SERVED', reducerMismatch(graph, key) ?? '');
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
    const earlier = [state[key], ...writes.filter(({ overwrite }) => overwrite).map((write) => write.value)];
    const transformed = transformedIn(() => earlier.map((one) => [channel.schema, decode(one)]));
    const subject = `What the reducer made of the writes from ${writers}`;
    await parse(channel.schema, value, { code, subject, transformed }, [key]);
    if (value === undefined) delete after[key];
    else after[key] = encode(value, code, [key]);
  }
  return after;
}
