import type { Context } from '@temporalio/activity';
import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Blame, parse, refusal } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, type Wire, type WireObject } from '../../base/values/wire.ts';
import { lineageOf } from '../../core/protocol/launch.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { oversizeNotes } from '../../core/steps/notes.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Definition } from '../../graph/definition.ts';
import type { WorkerSettings } from '../job.ts';
import { readMarked } from '../state/parsed-values.ts';

const name = z.string().min(1).max(256).optional();
const KNOWN_KEYS = z.looseObject({
  tenantId: name,
  userId: name,
  sessionId: name,
  correlationId: name,
  locale: name,
  permissions: z.array(z.string()).optional(),
});
const FIXED_KEYS = ['tenantId', 'userId'] as const;

/** The keys that Perdure itself understands, checked. */
export function knownContext(stored: Wire | undefined, blame: Blame): Promise<RunContext> {
  return parse(KNOWN_KEYS, decode(stored ?? {}), blame, ['context']);
}

/** The context as the graph's schema gives it. Keys that it does not name are kept, for subgraphs whose schemas do. */
export async function checkContext(
  graph: Definition,
  stored: Wire | undefined,
  blame: Blame,
): Promise<WireObject | undefined> {
  const known = await knownContext(stored, blame);
  const own = graph.context && (await parse(graph.context, known, blame, ['context']));
  const context = encode({ ...known, ...(own as object) }, blame.code, ['context']) as WireObject;
  const error = oversizeNotes({ context });
  if (error) throw error;
  return Object.keys(context).length > 0 ? context : undefined;
}

/** A context with keys added. Whoever started the run said whom it is for, and nothing later may say otherwise. */
export function extendContext(context: WireObject | undefined, added: WireObject, blame: Blame): WireObject {
  const changed = FIXED_KEYS.find((key) => key in added && added[key] !== context?.[key]);
  if (changed) throw refusal(blame, `"${changed}" is fixed when the run is started.`, `context.${changed}`);
  return { ...context, ...added };
}

export function contextFrom(stored: WireObject | undefined): RunContext {
  return freeze(decode(stored ?? {}) as RunContext);
}

function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  for (const field of Object.values(value)) freeze(field);
  return Object.freeze(value);
}

/** A new run's context, checked before any of its code runs: what it was started with, and what the worker adds. */
export async function openingContext(
  graph: Definition,
  { launch, within, input }: RequestFor<'begin'>,
  { addContext }: WorkerSettings,
  { info }: Context,
): Promise<{ context?: WireObject; byWorker?: string[] }> {
  const transformed = within && readMarked(input).transformed;
  const blame = { code: 'INVALID_INPUT', subject: `The context of graph "${graph.name}"`, transformed } as const;
  const given = isWireObject(launch as unknown) ? launch.context : undefined;
  const known = await knownContext(given, blame);
  const { thread } = lineageOf(launch);
  if (thread && thread.tenantId !== known.tenantId) {
    throw new PerdureError(
      'FORBIDDEN',
      "This thread's first turn was another tenant's. Give each tenant thread ids of its own.",
    );
  }

  // A subgraph has the worker's keys from its parent.
  const keys = within
    ? undefined
    : await addContext?.(known, { graph: graph.name, runId: info.workflowExecution?.workflowId ?? '' });
  if (!isPlain(keys)) return { context: await checkContext(graph, given, blame) };
  const added = encode(keys, blame.code, ['context']) as WireObject;
  const extended = extendContext(given as WireObject | undefined, added, {
    ...blame,
    subject: "What the worker's addContext gave",
  });
  return { context: await checkContext(graph, extended, blame), byWorker: Object.keys(added) };
}
