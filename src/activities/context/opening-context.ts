import type { Context } from '@temporalio/activity';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import { isWireObject, type WireObject } from '../../base/values/wire.ts';
import { lineageOf } from '../../core/protocol/launch.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import type { Definition } from '../../graph/definition.ts';
import type { WorkerSettings } from '../job.ts';
import { checkContext, extendContext, knownContext } from './run-context.ts';

/** A new run's context, checked before any of its code runs: what it was started with, and what the worker adds. */
export async function openingContext(
  graph: Definition,
  { launch, within }: RequestFor<'begin'>,
  { addContext }: WorkerSettings,
  { info }: Context,
): Promise<{ context?: WireObject; byWorker?: string[] }> {
  const blame = { code: 'INVALID_INPUT', subject: `The context of graph "${graph.name}"` } as const;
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
