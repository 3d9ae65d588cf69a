// A zod schema can change a value as it parses it, and parsing the result again would change it again. This file finds
// the values that a schema's transforms have made, and copies a schema so that its transforms let those through.
// Everything else that the schema checks, it still checks.

import type { z } from 'zod';
import { encode } from './values/encode.ts';
import { isWireObject } from './values/wire.ts';

/** Values that transforms have made already, each as a {@link fingerprint} of the transform and the value. */
export type Transformed = Pick<ReadonlySet<string>, 'has'>;

/** A value that a schema has parsed. */
export type Parsed = readonly [schema: z.ZodType, value: unknown];

/** The fields of zod's definitions that matter here, whatever the kind of schema. */
interface Def {
  type: string;
  coerce?: boolean;
  checks?: { _zod: { def: { check: string }; check: unknown } }[];
  transform?: unknown;
  shape?: Record<string, z.ZodType>;
  getter?(): z.ZodType;
  options?: z.ZodType[];
  items?: z.ZodType[];
  [field: string]: unknown;
}

/** The fields that hold a schema for the same value, and those that hold a schema for each of its members. */
const SAME_VALUE = ['innerType', 'in', 'out', 'left', 'right'];
const MEMBERS = ['element', 'valueType', 'keyType', 'catchall', 'rest'];

const defOf = (schema: z.ZodType): Def => schema._zod.def as unknown as Def;
const schemasIn = (def: Def, fields: readonly string[]): z.ZodType[] =>
  fields.flatMap((field) => (def[field] as z.ZodType | null | undefined) ?? []);

/** On a schema that takes anything: the schema that parsed its values elsewhere. */
const PARSED_BY = Symbol.for('perdure.parsedBy');

/** Marks `schema`, which checks nothing, as holding values that `parser` has parsed. */
export function parsedBy<Schema extends z.ZodType>(schema: Schema, parser: z.ZodType): Schema {
  return Object.assign(schema, { [PARSED_BY]: parser });
}

function alternativesOf(schema: z.ZodType): z.ZodType[] {
  if (PARSED_BY in schema) return [schema[PARSED_BY] as z.ZodType];
  const def = defOf(schema);
  // zod keeps what a lazy schema's getter gave, which may be a new schema at each call.
  if (def.getter) return [(schema as z.ZodLazy<z.ZodType>)._zod.innerType];
  return [...schemasIn(def, SAME_VALUE), ...(def.options ?? [])];
}

/**
 * Names the transform that a schema ends with, if it does. The name is the function's source, so that a schema which
 * is written out twice, or loaded by two workers, is the same schema.
 */
function transformOf(schema: z.ZodType): string | undefined {
  const def = defOf(schema);
  const overwrite = def.checks?.[lastOverwrite(def)]?._zod.def as { tx?: unknown } | undefined;
  if (overwrite) return String(overwrite.tx);
  if (def.transform) return String(def.transform);
  return def.type === 'pipe' ? lastTransformIn(def.out as z.ZodType) : undefined;
}

/** At the far end of a pipe a coercion counts too, since the near end does not take its result. */
function lastTransformIn(schema: z.ZodType): string | undefined {
  const def = defOf(schema);
  if (def.coerce) return `coerce to ${def.type}`;
  return transformOf(schema) ?? (def.type === 'pipe' ? lastTransformIn(def.in as z.ZodType) : undefined);
}

/** zod's own `trim()`, `toLowerCase()` and the like, which do no harm a second time. */
const REPEATABLE = /^\(?input\)? ?=> ?input\.(trim|toLowerCase|toUpperCase|normalize)\((form)?\)$/;

function lastOverwrite({ checks = [] }: Def): number {
  return checks.findLastIndex(
    ({ _zod: { def } }) => def.check === 'overwrite' && !REPEATABLE.test(String((def as { tx?: unknown }).tx)),
  );
}

const transformsBySchema = new WeakMap<z.ZodType, ReadonlySet<string>>();
/** Only a recursive schema that is built anew at each level has this many parts. */
const MAX_PARTS = 10_000;

/** The names of all the transforms in a schema, at any depth. */
export function transformsIn(schema: z.ZodType): ReadonlySet<string> {
  let names = transformsBySchema.get(schema);
  if (names) return names;
  const parts = new Set([schema]);
  for (const part of parts) {
    if (parts.size > MAX_PARTS) break;
    const def = defOf(part);
    const members = [...schemasIn(def, MEMBERS), ...Object.values(def.shape ?? {}), ...(def.items ?? [])];
    for (const inner of [...alternativesOf(part), ...members]) parts.add(inner);
  }
  names = new Set([...parts].flatMap((part) => transformOf(part) ?? []));
  transformsBySchema.set(schema, names);
  return names;
}

/** A parsed value and everything in it, each with its own schema. Parts that have no transform are left out. */
export function* partsOf([schema, value]: Parsed): Generator<Parsed> {
  if (value === undefined || value === null || transformsIn(schema).size === 0) return;
  yield [schema, value];
  for (const alternative of alternativesOf(schema)) yield* partsOf([alternative, value]);
  const def = defOf(schema);
  const { shape = {}, items = [] } = def;
  const others = schemasIn(def, MEMBERS).filter((member) => member !== def.keyType);
  if (typeof value !== 'object' || (!def.shape && !def.items && others.length === 0)) return;
  for (const [key, member] of value instanceof Map || value instanceof Set ? value.entries() : Object.entries(value)) {
    if (def.keyType) yield* partsOf([def.keyType as z.ZodType, key]);
    const own = def.items ? items[Number(key)] : def.shape && Object.hasOwn(shape, key) ? shape[key] : undefined;
    for (const inner of own ? [own] : others) yield* partsOf([inner, member]);
  }
}

/** Equal for equal values, whatever the order of their keys. A value that cannot be stored has none. */
export function canonical(value: unknown): string | undefined {
  try {
    return JSON.stringify(encode(value, 'INVALID_INPUT'), (_key, part: unknown) =>
      isWireObject(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part,
    );
  } catch {
    return undefined;
  }
}

/** Stands for "this schema's own transform made this value". A schema that has none gives none. */
export function fingerprint([schema, value]: Parsed): string | undefined {
  const transform = transformOf(schema);
  const text = transform === undefined ? undefined : canonical(value);
  return text === undefined ? undefined : `${text} ${transform}`;
}

export function fingerprintsOf(values: Iterable<Parsed>): Set<string> {
  return new Set([...values].flatMap((parsed) => [...partsOf(parsed)].flatMap((part) => fingerprint(part) ?? [])));
}

/** What the transforms made of some parsed values. Nothing is worked out until a schema with a transform asks. */
export function transformedIn(values: () => Iterable<Parsed>): Transformed {
  let known: Set<string> | undefined;
  return {
    has(print) {
      known ??= fingerprintsOf(values());
      return known.has(print);
    },
  };
}

export function anyOf(...all: readonly (Transformed | undefined)[]): Transformed {
  return { has: (print) => all.some((one) => one?.has(print)) };
}

/** A copy of `schema` in which no transform runs on a value that it has made itself. */
export function skippingTransformed<T>(schema: z.ZodType<T>, transformed: Transformed): z.ZodType<T> {
  const copies = new Map<z.ZodType, z.ZodType>();

  function copyOf(original: z.ZodType): z.ZodType {
    if (PARSED_BY in original || transformsIn(original).size === 0) return original;
    const copy = copies.get(original) ?? guarded(original, withInnerCopies(defOf(original)));
    copies.set(original, copy);
    return copy;
  }

  /** Shapes and lazy schemas are copied when they are first read, since they can hold themselves. */
  function withInnerCopies(def: Def): Def {
    const { shape, getter, options, items } = def;
    const copy: Def = { ...def };
    for (const field of [...SAME_VALUE, ...MEMBERS]) if (def[field]) copy[field] = copyOf(def[field] as z.ZodType);
    if (options) copy.options = options.map(copyOf);
    if (items) copy.items = items.map(copyOf);
    if (getter) return { type: def.type, checks: def.checks, getter: () => copyOf(getter()) };
    if (!shape) return copy;
    const getters = Object.entries(shape).map(([key, field]) => [key, { enumerable: true, get: () => copyOf(field) }]);
    return { ...copy, shape: Object.defineProperties({}, Object.fromEntries(getters)) };
  }

  function guarded(original: z.ZodType, def: Def): z.ZodType {
    const whole = rebuilt(original, def);
    if (transformOf(original) === undefined) return whole;
    const rest = afterTransform(original, def);
    const guard = rebuilt(original, def);
    guard._zod.run = (payload, ctx) => {
      const print = fingerprint([original, payload.value]);
      return (print !== undefined && transformed.has(print) ? rest : whole)._zod.run(payload, ctx);
    };
    return guard;
  }

  return copyOf(schema) as z.ZodType<T>;
}

function rebuilt(original: z.ZodType, def: Def): z.ZodType {
  return new original._zod.constr(def as never) as z.ZodType;
}

/** What a schema does after its last transform. What it does before describes the value that went in, which is gone. */
function afterTransform(original: z.ZodType, def: Def): z.ZodType {
  const checks = def.checks?.slice(lastOverwrite(def) + 1);
  const unchanged = (value: unknown): unknown => value;
  if (def.type === 'transform') return rebuilt(original, { ...def, transform: unchanged, checks });
  if (def.type !== 'pipe') return rebuilt(original, { ...def, checks });
  // `out` is a copy that skips its own transform, so the near end is all that has to go.
  const anything = { _zod: { run: (payload: unknown) => payload } };
  return rebuilt(original, { ...def, in: anything, transform: def.transform && unchanged, checks });
}
