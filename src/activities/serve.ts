import { Context } from '@temporalio/activity';
import { messageOf, PerdureError } from '../errors/perdure-error.ts';
import type { Blobs } from '../storage/blobs.ts';
import type { Wire } from '../values/wire.ts';
import type { Served } from '../workflows/protocol/catalogue.ts';
import { toFailure } from '../workflows/protocol/failure.ts';
import { fitState, keyMisfit, nodeMisfit, undoMisfit } from '../workflows/protocol/fit.ts';
import { NOTE, STASH } from '../workflows/protocol/names.ts';
import type { Request } from '../workflows/protocol/request.ts';
import type { Entry } from '../workflows/steps/entries.ts';
import type { Limits } from '../workflows/steps/limits.ts';
import { shrink } from '../workflows/steps/shrink.ts';
import { entrySlots, valueSlot } from '../workflows/steps/slots.ts';
import { perform } from './actions.ts';
import { Attempt } from './attempt.ts';
import { activityFailure, cancellation } from './failure.ts';
import { nodeContext } from './node-context.ts';
import type { StateCache } from './state-cache.ts';

export interface Services {
  served: ReadonlyMap<string, Served>;
  blobs: Blobs;
  states: StateCache;
  limits: Limits;
}

/** A worker's activities. Temporal gives `default` every type that has no function of its own, served or not. */
export function createActivities(services: Services): Record<string, (argument: never) => Promise<unknown>> {
  return {
    default: (request: Request) => serve(services, request),
    [NOTE]: async (entry: Entry) => entry,
    [STASH]: async (values: Wire[]) => {
      if (!services.blobs.stash)
        throw new Error('This run has a blob store, and this worker has none. Set PERDURE_BLOBS.');
      return services.blobs.stash(values);
    },
  };
}

async function serve(services: Services, request: Request): Promise<Entry | undefined> {
  const activity = Context.current();
  const { activityType, taskQueue } = activity.info;
  const served = services.served.get(activityType);
  const attempt = new Attempt(activity, request);
  const site = {
    graph: served?.graph.name,
    node: served?.name,
    step: request.step,
    send: request.send,
    attempt: attempt.number,
  };
  const sizing = { stash: services.blobs.stash, budget: request.budget ?? services.limits.inlineValue };
  try {
    if (!served) throw new PerdureError('NOT_SERVED', "its graph or its node is not in the workers' code");
    const entry = await attempt.run(served.name, () => produce(services, served, request, attempt));
    return entry && (await shrink(entry, entrySlots, { ...sizing, what: `The result of "${activityType}"` }));
  } catch (thrown) {
    if (activity.cancellationSignal.aborted) {
      const { emitted = [] } = attempt;
      const kept = await shrink(emitted, valueSlot, { ...sizing, what: 'What it emitted' }).catch(() => undefined);
      throw cancellation(activity, site, kept);
    }
    if (!(thrown instanceof PerdureError && thrown.code === 'NOT_SERVED')) throw activityFailure(thrown, site);
    const message = `Waiting for a worker on task queue "${taskQueue}" that can run "${activityType}": ${messageOf(thrown)}. Deploy code that fits the run, or cancel it.`;
    throw toFailure(new PerdureError('NOT_SERVED', message, { ...site, retryable: request.probe }));
  }
}

async function produce(services: Services, served: Served, raw: Request, attempt: Attempt): Promise<Entry | undefined> {
  const { blobs, states, limits } = services;
  const { graph, node } = served;
  const activity = Context.current();
  requireFit(codeMisfit(served, raw));

  const request = await blobs.resolve({ ...raw, state: undefined });
  const stored = await blobs.resolve(await states.stateFor(raw, activity));
  // An edit does its own fitting, since it may be what mends the state.
  const fits = (raw.state ?? raw.version) !== undefined && raw.action !== 'edit';
  const { state, misfit } = fits ? await fitState(graph, stored) : { state: stored, misfit: undefined };
  requireFit(misfit);
  if (request.probe && request.action !== 'fold') return undefined;

  const ctx = nodeContext(activity, served, request, attempt);
  const draft = await perform({ graph, node, request, stored, state, ctx, limits });
  const at = Date.now();
  if (draft.kind !== 'finished') return request.probe ? undefined : { ...draft, at };
  return { ...draft, emitted: attempt.emitted, attempt: attempt.number, at, ms: at - attempt.startedAt };
}

/** Why this worker's code is not what the run's plan expects, if it is not. */
function codeMisfit({ graph, name, node }: Served, request: Request): string | undefined {
  const { action, routers, commands, keys = [] } = request;
  if (!node) return undefined;
  if (action === 'undo') return undoMisfit(node);
  if (action === 'check') return node.kind === 'human' ? undefined : 'it is no longer a human node';
  const human = action === 'ask' || action === 'apply';
  const subgraph = action === 'enter' || action === 'exit' ? '' : undefined;
  return nodeMisfit(graph, name, { human, subgraph, routers, commands }) ?? keyMisfit(graph, keys);
}

function requireFit(misfit: string | undefined): void {
  if (misfit) throw new PerdureError('NOT_SERVED', misfit);
}
