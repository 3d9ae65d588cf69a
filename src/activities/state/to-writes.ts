import { suggest } from '../../base/errors/suggest.ts';
import { type Blame, describe, parse, refusal } from '../../base/parse.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { escapeKey, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { RawWrite, Write, Writes } from '../../core/steps/writes.ts';
import type { Definition } from '../../graph/definition.ts';
import { isSend } from '../../graph/nodes/send.ts';
import type { Channel } from '../../graph/state/channels.ts';
import { isOverwrite, isRemoval } from '../../graph/state/overwrite.ts';

interface Writer extends Blame {
  node: string;
}

export function nodeWriter(node: string): Writer {
  return { node, code: 'INVALID_UPDATE', subject: `The update from node "${node}"` };
}

/** Rule 10: checks an update against the state's schemas, and turns it into what history holds. */
export async function toWrites(graph: Definition, update: unknown, writer: Writer): Promise<Writes> {
  if (update === undefined || update === null) return {};
  if ([update].flat().some(isSend)) throw refusal(writer, 'a send belongs in a router, or in command({ goto }).');
  if (!isPlain(update)) throw refusal(writer, `it must be an object of state keys, and is ${describe(update)}.`);
  const writes: Writes = {};
  for (const [key, value] of Object.entries(update)) {
    const channel = Object.hasOwn(graph.channels, key) ? graph.channels[key] : undefined;
    if (!channel)
      throw refusal(writer, `"${key}" is not in the state. ${suggest(key, Object.keys(graph.channels))}`, key);
    if (value !== undefined) writes[key] = await toWrite(key, channel, value, writer);
  }
  return writes;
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
