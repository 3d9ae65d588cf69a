import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';
import type { NodePlan } from '../../graph/plan.ts';
import type { Channel } from '../../graph/state/channels.ts';
import { keptByMigration } from './migrated-values.ts';

/** Why today's code cannot run a node as an earlier plan has it, if it cannot. */
export function nodeMismatch(graph: Definition, name: string, planned: NodePlan): string | undefined {
  const node = graph.nodes.find((candidate) => candidate.name === name);
  if (!node) return `node "${name}" is no longer in graph "${graph.name}"`;
  if (node.kind !== planned.kind) return `node "${name}" was a ${planned.kind} node, and is now a ${node.kind} node`;
  if (Boolean(planned.commands) !== Boolean(node.ends?.length)) {
    return `node "${name}" has changed between routing by command and routing by edges`;
  }
  return routerMismatch(graph, name, planned.routers ?? 0);
}

/** A router that the plan does not know of is simply not asked. */
export function routerMismatch(graph: Definition, name: string, planned: number): string | undefined {
  const routers = graph.routers.filter(({ from }) => from === name).length;
  return planned === 0 || planned === routers
    ? undefined
    : `node "${name}" had ${planned} router(s), and now has ${routers}`;
}

export function undoMismatch(node: NodeDefinition): string | undefined {
  return node.kind === 'function' && node.compensate ? undefined : 'it no longer has "compensate"';
}

export function reducerMismatch(graph: Definition, key: string): string | undefined {
  return graph.channels[key]?.reducer ? undefined : `state key "${key}" no longer has a custom reducer`;
}

export function keyMismatch(graph: Definition, keys: readonly string[]): string | undefined {
  const unknown = keys.filter((key) => !Object.hasOwn(graph.channels, key));
  return unknown.length > 0
    ? `its state holds ${quoteAll(unknown)}, which graph "${graph.name}" no longer has`
    : undefined;
}

/**
 * A state with the starting values of the keys that it lacks, and why today's code cannot take it, if it cannot. Values
 * are not checked against their schemas: that would cost the whole state's size at every step.
 */
export async function fitState(
  graph: Definition,
  stored: WireObject,
): Promise<{ state: WireObject; missing: string[]; mismatch?: string }> {
  const state = { ...stored };
  const missing: string[] = [];
  let mismatch = keyMismatch(graph, Object.keys(stored));
  for (const [key, channel] of Object.entries(graph.channels)) {
    const value = stored[key];
    if (value !== undefined) {
      if (!holds(channel, value)) mismatch ??= `state key "${key}" does not hold what a ${channel.kind} channel does`;
      continue;
    }
    const start = channel.initial
      ? { success: true, data: channel.initial() }
      : await channel.schema.safeParseAsync(undefined);
    if (!start.success) missing.push(key);
    else if (start.data !== undefined) state[key] = encode(start.data, 'INVALID_GRAPH', [key]);
  }
  if (missing.length > 0) mismatch ??= `its state lacks ${quoteAll(missing)}, which graph "${graph.name}" now requires`;
  return { state, missing, mismatch };
}

function holds({ kind }: Channel, value: Wire): boolean {
  if (kind === 'append') return Array.isArray(value);
  return kind === 'sum' ? typeof value === 'number' : kind !== 'merge' || isWireObject(value);
}

/** A state that later code has written waits for that code to come back: there is no migrating down. */
export function versionMismatch(graph: Definition, stored = 0): string | undefined {
  return stored > graph.version
    ? `its state has version ${stored}, and this worker's graph has ${graph.version}`
    : undefined;
}

/**
 * A stored state, brought up to today's graph. Keys that it lacks are left for the caller, whose input may give them.
 *
 * @throws `STATE_MISMATCH`. The stored state is not touched, so a mended `migrate` gets another go at it.
 */
export async function migrate(graph: Definition, stored: WireObject, version: number): Promise<WireObject> {
  const refusal = (problem: string, cause?: unknown): PerdureError =>
    new PerdureError('STATE_MISMATCH', `The stored state does not fit graph "${graph.name}": ${problem}`, { cause });
  const newer = versionMismatch(graph, version);
  if (newer) throw new PerdureError('NOT_SERVED', newer);

  const { mismatch, missing } = await fitState(graph, stored);
  if (version === graph.version && !mismatch) return stored;
  if (!graph.migrate) {
    const onlyLacksKeys = version === graph.version && missing.length > 0 && !keyMismatch(graph, Object.keys(stored));
    if (onlyLacksKeys) return stored;
    throw refusal(
      `${mismatch ?? `it has version ${version}, not ${graph.version}`}. Give the graph a "migrate" function.`,
    );
  }

  try {
    const migrated = await graph.migrate(decode(stored) as Record<string, unknown>, version);
    if (!isPlain(migrated)) throw new Error('it must return the whole state.');
    const state: WireObject = {};
    for (const [key, value] of Object.entries(migrated)) {
      if (value === undefined) continue;
      const channel = graph.channels[key];
      if (!channel) throw new Error(`it returned "${key}", which is not in the state.`);
      const transformed = await keptByMigration(channel.schema, key, stored, migrated);
      const parsed = await parse(
        channel.schema,
        value,
        { code: 'STATE_MISMATCH', subject: 'its result', transformed },
        [key],
      );
      state[key] = encode(parsed, 'STATE_MISMATCH', [key]);
    }
    return state;
  } catch (error) {
    throw refusal(`"migrate" failed: ${messageOf(error)}`, error);
  }
}
