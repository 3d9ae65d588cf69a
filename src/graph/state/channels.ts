import { z } from 'zod';
import { isSchema } from '../../base/option-rules.ts';
import { hasKind, KIND } from '../brand.ts';

export type ChannelKind = 'last' | 'append' | 'sum' | 'merge' | 'custom';

/** One key of the state: what it holds, and how writes to it combine. */
export interface Channel<Value = unknown, Write = unknown, Removable = unknown> {
  readonly [KIND]: 'channel';
  readonly kind: ChannelKind;
  /** The whole value's schema. */
  readonly schema: z.ZodType<Value>;
  /** For a list, the field that tells its items apart. */
  readonly key?: string;
  readonly initial?: () => Value;
  reducer?(current: Value, write: Write): Value | Promise<Value>;
  /** Never set: it carries types. */
  readonly types?: { write: Write; removable: Removable };
}

/**
 * A list that starts empty. Each write is a list of items to add at its end. With a `key`, an item replaces the one that
 * has the same value in that field, and `remove()` takes such values.
 *
 * @example
 * state: { notes: append(z.string()) }   // return { notes: ['one more'] }
 */
export function append<Item extends z.ZodType>(item: Item): Channel<z.output<Item>[], z.input<Item>[], z.output<Item>>;
export function append<Item extends z.ZodType, Key extends keyof z.output<Item> & string>(
  item: Item,
  options: { key: Key },
): Channel<z.output<Item>[], z.input<Item>[], z.output<Item>[Key]>;
export function append(item: z.ZodType, { key }: { key?: string } = {}): Channel {
  return { [KIND]: 'channel', kind: 'append', schema: z.array(item), key, initial: () => [] };
}

/**
 * A number that starts at zero. Each write is added to it.
 *
 * @example
 * state: { tokens: sum() }   // return { tokens: 120 }
 */
export function sum(): Channel<number, number, never> {
  return { [KIND]: 'channel', kind: 'sum', schema: z.number(), initial: () => 0 };
}

/**
 * A record that starts empty. Each write sets some of its keys; of two writes to one key, the later one stands.
 *
 * @example
 * state: { scores: merge(z.number()) }   // return { scores: { ada: 9 } }
 */
export function merge<Value extends z.ZodType>(
  value: Value,
): Channel<Record<string, z.output<Value>>, Record<string, z.input<Value>>, string> {
  return { [KIND]: 'channel', kind: 'merge', schema: z.record(z.string(), value), initial: () => ({}) };
}

/**
 * A value with a reducer of your own, which must depend on its arguments alone. `schema` checks what it returns.
 *
 * @example
 * state: { best: reduce(z.number(), (best, score) => Math.max(best, score), 0) }
 */
export function reduce<Schema extends z.ZodType, Write = z.output<Schema>>(
  schema: Schema,
  reducer: (current: z.output<Schema>, write: Write) => z.output<Schema> | Promise<z.output<Schema>>,
  initial: z.output<Schema> | (() => z.output<Schema>),
): Channel<z.output<Schema>, Write, never> {
  return {
    [KIND]: 'channel',
    kind: 'custom',
    schema: schema as z.ZodType<z.output<Schema>>,
    reducer,
    initial: typeof initial === 'function' ? (initial as () => z.output<Schema>) : () => initial,
  };
}

/** A plain schema is a channel that keeps its last value. */
export function toChannel(declared: unknown): Channel | undefined {
  if (hasKind(declared, 'channel')) return declared as Channel;
  return isSchema(declared) ? { [KIND]: 'channel', kind: 'last', schema: declared } : undefined;
}
