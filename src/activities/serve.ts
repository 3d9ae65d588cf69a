import { Context } from '@temporalio/activity';
import { errorFromData } from '../base/errors/error-data.ts';
import { type ErrorSite, messageOf, PerdureError } from '../base/errors/perdure-error.ts';
import { isWireObject, type Wire, type WireObject } from '../base/values/wire.ts';
import type { Served } from '../core/fit/catalogue.ts';
import { fitState, keyMismatch, nodeMismatch, undoMismatch, versionMismatch } from '../core/fit/fit.ts';
import type { Entry } from '../core/machine/entries.ts';
import { traitsOf } from '../core/protocol/actions.ts';
import { toFailure } from '../core/protocol/failure.ts';
import { tenantOf } from '../core/protocol/labels.ts';
import { lineageOf } from '../core/protocol/launch.ts';
import type { LocalBatch } from '../core/protocol/local-batch.ts';
import type { Request } from '../core/protocol/request.ts';
import { downgradeResult } from '../core/released/format-1.ts';
import { shrink } from '../core/size/shrink.ts';
import { entrySlots, valueSlot } from '../core/size/slots.ts';
import { current } from '../graph/context/current-context.ts';
import { isKeyMissing } from '../platform/encryption/envelope.ts';
import { isUnreadable } from '../platform/encryption/unreadable.ts';
import type { Backend } from '../platform/storage/store/backend.ts';
import { ActivitySpan } from '../platform/telemetry/activity-span.ts';
import { perform } from './actions.ts';
import { Attempt, isBlobOutage, patiently } from './attempt/attempt.ts';
import { activityFailure, cancellation, declineForeign, declineUnreadable, nodeError } from './attempt/failure.ts';
import { KeptWaiting } from './attempt/quarantine.ts';
import { type BuiltInServices, builtInActivities } from './built-in.ts';
import { nodeContext, runIdOf } from './context/node-context.ts';
import { Notebook } from './context/notes.ts';
import { openingContext } from './context/run-context.ts';
import { linkToWorkflow, onReleasedWorker } from './durable/journal-link.ts';
import { TaskJournal } from './durable/task-journal.ts';
import type { WorkerSettings } from './job.ts';
import { runLocalBatch } from './local-batch.ts';
import { Hooks } from './run/hooks.ts';
import type { StateCache } from './state/state-cache.ts';

interface Services extends WorkerSettings, BuiltInServices {
  served: ReadonlyMap<string, Served>;
  backend: Backend;
  states: StateCache;
}

/** A worker's activities. Temporal gives `default` every type that has no function of its own, served or not. */
export function createActivities(services: Services): Record<string, (argument: never) => Promise<unknown>> {
  return {
    async default(argument: unknown) {
      const request = requestIn(argument);
      return inFormatOf(request, await take(services, request));
    },
    ...builtInActivities(services),
  };
}

/** @throws What hands the task back, unless it is Perdure's and this worker can read it. */
function requestIn(argument: unknown): Request {
  const activity = Context.current();
  if (isUnreadable(argument)) throw declineUnreadable(activity, argument);
  if (!isRequest(argument) || !activity.info.activityType.includes('.')) throw declineForeign(activity);
  return argument;
}

async function take(services: Services, request: Request): Promise<Entry | LocalBatch | undefined> {
  const activity = Context.current();
  const { activityType, attempt } = activity.info;
  const { failed, localBatch: offer } = request;
  if (failed && attempt === 1) throw toFailure(errorFromData(failed.error), failed.type);
  // The steps of a local batch share its count of attempts, and each must have all of its own.
  const state = attempt === 1 && !request.spent && offer && services.states.atHand(request);
  if (!state) return serve(services, activityType, request);
  return runLocalBatch({ activity, request, offer, state, serve: (type, step) => serve(services, type, step) });
}

/** A workflow that names no format is on a worker of the first release. */
function inFormatOf(request: Request, result: Entry | LocalBatch | undefined): unknown {
  if (!result || result.kind === 'streak' || request.format !== undefined) return result;
  return downgradeResult(result);
}

/** Every release has sent these two fields with every request. */
function isRequest(argument: unknown): argument is Request {
  return isWireObject(argument) && typeof argument.uid === 'string' && typeof argument.step === 'number';
}

async function serve(services: Services, activityType: string, request: Request): Promise<Entry | undefined> {
  const activity = Context.current();
  const { taskQueue } = activity.info;
  const served = services.served.get(activityType);
  const attempt = new Attempt(activity, request);
  const site = {
    graph: served?.graph.name,
    node: served?.name,
    step: request.step,
    send: request.send,
    attempt: attempt.number,
    tenantId: tenantOf(request.context),
  };
  const sizing = { offload: services.blobs.offload, budget: request.budget ?? services.limits.inlineValue };
  const span = new ActivitySpan(site, runIdOf(activity, request));
  try {
    if (!served) throw new PerdureError('NOT_SERVED', "its graph or its node is not in the workers' code");
    // Heartbeats must go on while a large result is stored.
    const entry = await attempt.run(served.name, async () => {
      const whole = await produce(services, served, request, attempt, site, span);
      const offload = sizing.offload && patiently(sizing.offload, attempt, activity);
      return whole && shrink(whole, entrySlots, { ...sizing, offload, what: `The result of "${activityType}"` });
    });
    return span.succeed(entry);
  } catch (thrown) {
    span.fail(activity.cancellationSignal.aborted ? undefined : nodeError(thrown, site));
    if (activity.cancellationSignal.aborted) {
      const { emitted = [] } = attempt;
      const kept = await shrink(emitted, valueSlot, { ...sizing, what: 'What it emitted' }).catch(() => undefined);
      throw cancellation(activity, site, kept);
    }
    if (thrown instanceof KeptWaiting) throw activityFailure(thrown, site);
    if (!(thrown instanceof PerdureError && thrown.code === 'NOT_SERVED')) throw activityFailure(thrown, site);
    const message = isBlobOutage(thrown.cause)
      ? `Waiting for the blob store. ${thrown.message}`
      : `Waiting for a worker on task queue "${taskQueue}" that can run ${describeType(activityType)}: ${messageOf(thrown)}. Deploy code that fits the run, or cancel it.`;
    // The server retries a probe and a notice. Any other task goes back to its workflow.
    const retryable = request.action === 'notify' || request.probe;
    throw toFailure(new PerdureError('NOT_SERVED', message, { ...site, retryable }));
  }
}

async function produce(
  services: Services,
  served: Served,
  raw: Request,
  attempt: Attempt,
  site: ErrorSite,
  span: ActivitySpan,
): Promise<Entry | undefined> {
  const { graph, node } = served;
  const activity = Context.current();
  requireFit(codeMismatch(served, raw));

  const { request, stored } = await load(services, raw, activity);
  // An edit does its own fitting, since it may be what mends the state.
  const fits = (raw.state ?? raw.version) !== undefined && raw.action !== 'edit';
  const { state, mismatch } = fits ? await fitState(graph, stored) : { state: stored, mismatch: undefined };
  requireFit(mismatch);
  if (request.probe && request.action !== 'fold') return undefined;
  if (!(await attempt.mayBegin(raw))) return undefined;

  span.open(request, services.served.get(request.within?.at(-1) ?? ''));
  const opening =
    request.action === 'begin'
      ? await span.around(() => openingContext(graph, request, services, activity))
      : undefined;
  if (opening) request.context = opening.context;
  const notebook = new Notebook(request);
  const around = (request.within ?? []).flatMap((type) => services.served.get(type) ?? []);
  const hooks = new Hooks(services.middleware, around, graph);
  const ctx = nodeContext(activity, served, request, attempt, notebook, services);
  const link = activity.info.isLocal
    ? undefined
    : linkToWorkflow(activity, served.name, request, attempt, services.blobs);
  const journal = new TaskJournal(request, services.limits, link);
  const job = { graph, node, request, stored, state, ctx, site, attempt, notebook, journal, hooks, worker: services };
  const draft = await span.around(() => current.run(ctx, perform, job));
  const at = Date.now();
  if (draft.kind === 'began') return { ...draft, byWorker: opening?.byWorker, at };
  if (draft.kind === 'suspended') {
    if (request.format === undefined) throw onReleasedWorker();
    const { attempt: earlier, emitted: told = 0 } = request.journal ?? {};
    return {
      ...draft,
      emitted: attempt.emittedSince(earlier === attempt.number ? told : 0),
      attempt: attempt.number,
      at,
    };
  }
  if (draft.kind !== 'finished') return request.probe ? undefined : { ...draft, at };
  const { usage, metadata } = notebook;
  return {
    ...draft,
    usage,
    metadata,
    steps: journal.held.length > 0 ? (journal.held as Wire) : undefined,
    emitted: attempt.emitted,
    attempt: attempt.number,
    at,
    ms: at - attempt.startedAt,
  };
}

/** Why this worker's code is not what the run's plan expects, if it is not. */
function codeMismatch({ graph, name, node }: Served, request: Request): string | undefined {
  const { action, routers, commands, keys = [] } = request;
  if (request.action === 'begin') return versionMismatch(graph, lineageOf(request.launch).thread?.version);
  if (request.action === 'edit') return versionMismatch(graph, request.adopt?.version);
  if (!node || action === 'notify') return undefined;
  if (action === 'undo') return undoMismatch(node);
  if (action === 'check') return node.kind === 'human' ? undefined : 'it is no longer a human node';
  if (action === 'checkAsked') return node.kind === 'function' ? undefined : 'it is no longer a function node';
  const { node: planned = 'any' } = traitsOf(request);
  const kind = planned === 'any' ? node.kind : planned;
  return nodeMismatch(graph, name, { kind, routers, commands }) ?? keyMismatch(graph, keys);
}

function describeType(type: string): string {
  const graph = /^(.*)\.__\w+__$/.exec(type)?.[1];
  return graph === undefined ? `"${type}"` : `graph "${graph}"`;
}

/** The request and the run's state. No user code has run yet, so blobs that are out of reach for now cost no attempt. */
async function load(
  { blobs, states }: Services,
  raw: Request,
  activity: Context,
): Promise<{ request: Request; stored: WireObject }> {
  const loaded = { request: { ...raw, state: undefined }, stored: await states.stateFor(raw, activity) };
  try {
    return await blobs.resolve(loaded);
  } catch (error) {
    if (isBlobOutage(error)) throw new PerdureError('NOT_SERVED', error.message, { cause: error });
    throw isKeyMissing(error) ? new PerdureError('NOT_SERVED', error.message.replace(/\.$/, '')) : error;
  }
}

function requireFit(mismatch: string | undefined): void {
  if (mismatch) throw new PerdureError('NOT_SERVED', mismatch);
}
