// A value is parsed once, when it is written. Where it then crosses into another schema (a subgraph's, a node's `input`,
// the graph's `output`), these functions tell that schema which values its transforms have made already.

import { createHash } from 'node:crypto';
import { z } from 'zod';
import {
  canonical,
  fingerprintsOf,
  type Parsed,
  partsOf,
  type Transformed,
  transformedIn,
  transformsIn,
} from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import { isPlain } from '../../base/values/encode.ts';
import { TAG, tagOf, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';

/** A send's payload or a subgraph's input, with the digests of the values in it that are transformed already. */
type Marked = { [TAG]: 'transformed'; value: Wire; digests: string[] };

/** The part of a state that a transform has touched. With `readers`, only that which they would transform again. */
export function parsedState(graph: Definition, state: WireObject, readers?: readonly z.ZodType[]): Parsed[] {
  return Object.entries(graph.channels)
    .filter(([, { schema }]) => (readers ? sharesTransform(schema, readers) : transformsIn(schema).size > 0))
    .map(([key, { schema }]) => [z.object({ [key]: schema }), { [key]: decode(state[key]) }]);
}

export function sharesTransform(schema: z.ZodType, readers: readonly z.ZodType[]): boolean {
  return readers.some((reader) => [...transformsIn(reader)].some((name) => transformsIn(schema).has(name)));
}

export function transformedInState(graph: Definition, state: WireObject): Transformed {
  return transformedIn(() => parsedState(graph, state));
}

/** The schemas that parse what a node is given. */
export function inputSchemasOf(node: NodeDefinition): z.ZodType[] {
  if (node.kind !== 'graph') return node.input ? [node.input] : [];
  const { input, channels } = node.graph;
  return [...(input ? [input] : []), ...Object.values(channels).map(({ schema }) => schema)];
}

/**
 * Finds what a payload that user code built has taken unchanged from `sources`: a key with the same value, or a whole
 * object or list from anywhere in them. A lone number or text under another name could be equal by chance, so it counts
 * as new.
 */
export function passedOnFrom(sources: readonly Parsed[]): (payload: unknown) => Parsed[] {
  if (sources.length === 0) return () => [];
  const objects = new Map<string | undefined, Parsed[]>();
  for (const part of sources.flatMap((parsed) => [...partsOf(parsed)])) {
    const text = typeof part[1] === 'object' ? canonical(part[1]) : undefined;
    // Equal objects under one schema have the same fingerprints, so one of them stands for all.
    const known = objects.get(text) ?? [];
    if (text !== undefined && !known.some(([schema]) => schema === part[0])) objects.set(text, [...known, part]);
  }
  const objectsIn = (value: unknown): Parsed[] => {
    if (typeof value !== 'object' || value === null) return [];
    const members = value instanceof Map || value instanceof Set ? [...value.values()] : value;
    const inside = Array.isArray(members) || isPlain(members) ? Object.values(members) : [];
    return objects.get(canonical(value)) ?? inside.flatMap(objectsIn);
  };
  const sameKeys = ([schema, value]: Parsed, payload: unknown): Parsed => {
    if (!isPlain(value) || !isPlain(payload)) return [schema, value === payload ? value : undefined];
    return [schema, Object.fromEntries(Object.entries(value).filter(([key, field]) => field === payload[key]))];
  };
  return (payload) => [...sources.map((source) => sameKeys(source, payload)), ...objectsIn(payload)];
}

/** An encoded input that says which of its values are parsed. With none, it is the input as it was. */
export function markParsed(value: Wire, parsed: readonly Parsed[], inherited: readonly string[] = []): Wire {
  const digests = [...inherited, ...[...fingerprintsOf(parsed)].map(digestOf)];
  return digests.length > 0 ? ({ [TAG]: 'transformed', value, digests } satisfies Marked) : value;
}

/** Undoes {@link markParsed}. */
export function readMarked(input: Wire | undefined): { value?: Wire; digests: string[]; transformed?: Transformed } {
  if (tagOf(input) !== 'transformed') return { value: input, digests: [] };
  const { value, digests } = input as Marked;
  const known = new Set(digests);
  return { value, digests, transformed: { has: (print) => known.has(digestOf(print)) } };
}

function digestOf(print: string): string {
  return createHash('sha256').update(print).digest('base64url').slice(0, 16);
}
