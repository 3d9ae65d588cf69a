import {
  type ActivityOptions,
  CancellationScope,
  CancelledFailure,
  scheduleActivity,
  scheduleLocalActivity,
  TemporalFailure,
  TimeoutFailure,
} from '@temporalio/workflow';
import { locate } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf, roughSize } from '../../base/values/size.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import { fromFailure, rootFailure } from '../../core/protocol/failure.ts';
import { priorityFor, tenantOf } from '../../core/protocol/labels.ts';
import type { LocalBatch, LocalBatchOffer } from '../../core/protocol/local-batch.ts';
import { type Action, type Request, runFields, STATE_NEEDED, strikesIn } from '../../core/protocol/request.ts';
import { upgradeEntry } from '../../core/released/format-1.ts';
import { type Limits, LOCAL_BATCH_BYTES, MAX_PAYLOAD } from '../../core/size/limits.ts';
import { shrink } from '../../core/size/shrink.ts';
import { activityType, type Policy } from '../../graph/plan.ts';
import { offloadFor } from '../history/offload.ts';
import { requireOwn } from '../ownership.ts';
import { isFormat2 } from '../released.ts';
import type { Run } from '../run.ts';

export interface Call {
  /** A node's name, or what stands for one. */
  node: string;
  /** The activity's type, if it is not this graph's. */
  type?: string;
  request: Action & Partial<Request>;
  needsState?: boolean;
  policy?: Policy;
  local?: boolean;
  localBatch?: LocalBatchOffer;
  /** Let its local activity finish though the run is cancelled: an interrupted turn must still keep its message. */
  brief?: boolean;
  /** Fail with `NOT_SERVED` and do not wait: the run is ending, and can do without it. */
  impatient?: boolean;
  summary?: string;
}

/** How an activity is sent. Temporal ignores the fields that are not its own. */
type Dispatch = ActivityOptions & Pick<Request, 'strikes'>;

const DEFAULT_ATTEMPTS = 3;
/** When the user set no limit, a lost worker is not held against the node until this attempt. */
const ATTEMPTS_WITH_LOST_WORKERS = 10;
/** How often to try another worker at once, before waiting for one that serves the task. */
const QUICK_TRIES = 4;
/** How much longer than one step a local batch's activity may take. */
const LOCAL_BATCH_SLACK = 60_000;

/**
 * Runs user code as an activity, and gives its entry. A worker that does not serve it costs no attempt: the run waits,
 * for as long as it takes, for one that does.
 *
 * @throws A `PerdureError` when the code has failed for good, or Temporal's failure when it was cancelled.
 */
export async function call<E extends Entry | LocalBatch = Entry>(run: Run, work: Call): Promise<E> {
  const { progress } = run;
  const { graph } = progress.plan;
  const type = work.type ?? activityType(graph, work.node);
  const { maximumAttempts } = work.policy?.retry ?? {};
  let attempts =
    maximumAttempts ?? Math.max(work.policy?.defaultAttempts ?? DEFAULT_ATTEMPTS, (work.request.spent ?? 0) + 1);
  const priority = priorityFor(progress.plan.priority, progress.context);
  let { local } = work;
  let misses = 0;
  let strikes: number | undefined;
  let request = {
    step: progress.step + 1,
    ...work.request,
    ...(work.needsState && run.state.forRequest()),
    ...runFields(progress),
  } as Request;

  for (;;) {
    const options = { ...optionsFor(work, progress.limits, attemptsLeft(attempts, request)), priority };
    try {
      const locally = (): Promise<E | undefined> => runLocally(run, type, request, options, work.localBatch);
      const entry = local && (await (work.brief ? CancellationScope.nonCancellable(locally) : locally()));
      if (entry) return upgraded(run, entry);
      local = false;
      request = await forServer(run, request);
      return upgraded(
        run,
        await schedule<E>(run, type, request, { ...options, strikes, allowEagerDispatch: misses === 0 }),
      );
    } catch (thrown) {
      const failure = rootFailure(thrown);
      if (failure instanceof CancelledFailure) throw thrown;
      const error = fromFailure(failure);
      request = { ...request, failed: undefined };
      if (error?.code === STATE_NEEDED) request = { ...request, state: progress.state };
      else if (error?.code === 'NOT_SERVED' && !(work.impatient && misses + 1 >= QUICK_TRIES)) {
        local = false;
        strikes = strikesIn(error.context) ?? strikes;
        // A worker that cannot decrypt the request knows only the server's count.
        const attempt = error.attempt ?? (request.spent ?? 0) + Number(error.context?.activityAttempt ?? 1);
        request = await forServer(run, { ...request, spent: attempt - 1 || undefined });
        if (++misses % QUICK_TRIES === 0)
          await run.status.stalled(error.message, () => probe(run, type, request, options));
      } else if (maximumAttempts === undefined && attempts < mostWithLostWorkers(request) && lostWorker(failure)) {
        request = { ...request, spent: attempts++ };
        if (failure instanceof TimeoutFailure) strikes = strikesIn(failure.lastHeartbeatDetails) ?? strikes ?? 0;
      } else {
        const site = {
          graph,
          node: work.node,
          step: request.step,
          send: request.send,
          tenantId: tenantOf(progress.context),
        };
        throw locate(thrown instanceof PerdureError ? thrown : activityError(failure, work, attempts), site);
      }
    }
  }
}

/** Each wait for an outage has spent an attempt, which must not be held against a lost worker. */
function mostWithLostWorkers({ outageSince, postponed = 0 }: Request): number {
  return ATTEMPTS_WITH_LOST_WORKERS + (outageSince === undefined ? 0 : postponed);
}

/** To Temporal 0 is no limit. So a task that has spent all that a new plan allows gets one last attempt. */
function attemptsLeft(attempts: number, { spent = 0 }: Request): number {
  return attempts === 0 ? 0 : Math.max(1, attempts - spent);
}

/**
 * A request as it is sent. The meter must not see what is added here: its counts decide when a run continues as new, and
 * so must stay what they were in the histories of earlier releases.
 */
function withUnmetered(run: Run, request: Request, { retry, strikes }: Dispatch): Request {
  const { maximumAttempts, nonRetryableErrorTypes } = retry ?? {};
  // A run learns from the answer to its first request whether it begins in today's format.
  const format = request.action === 'begin' || run.isCurrent() ? FORMAT : undefined;
  const width = request.action === undefined && run.machine.pendingCount > 1 ? run.machine.pendingCount : undefined;
  return { ...request, format, strikes, width, retry: { maximumAttempts, nonRetryableErrorTypes } };
}

/** A result may have been recorded by the first release, or made by one of its workers. */
function upgraded<E extends Entry | LocalBatch>(run: Run, result: E): E {
  run.sawResult(result);
  return result.kind === 'streak' ? result : (upgradeEntry(result) as E);
}

function optionsFor({ policy = {}, summary }: Call, limits: Limits, maximumAttempts: number): ActivityOptions {
  return {
    taskQueue: policy.taskQueue,
    startToCloseTimeout: policy.timeout ?? limits.timeout,
    heartbeatTimeout: policy.heartbeatTimeout ?? 10_000,
    retry: {
      ...policy.retry,
      initialInterval: policy.retry?.initialInterval ?? Math.min(1000, policy.retry?.maximumInterval ?? 1000),
      maximumAttempts,
    },
    // A node that finishes in spite of being cancelled has had its effect, so its result must be recorded.
    // A race's loser has no result to record, and the winner should not wait for it.
    cancellationType: policy.race === undefined ? 'WAIT_CANCELLATION_COMPLETED' : 'TRY_CANCEL',
    summary,
  };
}

function runLocally<E extends Entry | LocalBatch>(
  run: Run,
  type: string,
  request: Request,
  options: ActivityOptions,
  localBatch: LocalBatchOffer | undefined,
): Promise<E | undefined> {
  const { blobs, inlineValue, timeout } = run.progress.limits;
  const budget = blobs ? (request.budget ?? inlineValue) + (localBatch ? LOCAL_BATCH_BYTES : 0) : MAX_PAYLOAD;
  const offered = localBatch ? { ...request, localBatch, timeout } : request;
  const terms = localBatch ? { ...options, startToCloseTimeout: timeout + LOCAL_BATCH_SLACK } : options;
  const leased = (): Request => (request.action ? request : { ...offered, beginBy: run.taskDeadline });
  const result = run.meter.local(budget, () =>
    scheduleLocalActivity<E>(type, [withUnmetered(run, leased(), options)], terms),
  );
  return request.action === 'begin' && !run.marked ? requireOwn(result) : result;
}

async function schedule<E>(run: Run, type: string, request: Request, options: Dispatch): Promise<E> {
  const result = await run.meter.remote(bytesOf(request), () =>
    scheduleActivity<E>(type, [withUnmetered(run, request, options)], options),
  );
  run.meter.count(0, bytesOf(result));
  return result;
}

/** Waits for a worker that serves a task. The server does the retrying, which adds nothing to history. */
function probe(run: Run, type: string, request: Request, options: ActivityOptions): Promise<unknown> {
  return schedule(
    run,
    type,
    { ...request, probe: true },
    {
      taskQueue: options.taskQueue,
      startToCloseTimeout: '1m',
      heartbeatTimeout: '10s',
      retry: { initialInterval: 200, backoffCoefficient: 1.5, maximumInterval: '10s' },
      allowEagerDispatch: false,
      summary: 'waiting for a worker that serves it',
    },
  );
}

/** A request that was fit for a local activity may be too large to send. */
function forServer(run: Run, request: Request): Promise<Request> {
  const { inlineState } = run.progress.limits;
  const { journal } = request;
  const lean =
    journal && roughSize(journal.pages, inlineState) > inlineState
      ? { ...request, journal: { ...journal, pages: undefined } }
      : request;
  return shrink(
    lean.version && lean.state ? { ...lean, state: undefined } : lean,
    (container, visit) => (container.input === undefined ? container : { ...container, input: visit(container.input) }),
    { offload: offloadFor(run.progress.limits), budget: MAX_PAYLOAD, what: "A task's input" },
  );
}

function lostWorker(failure: unknown): boolean {
  if (failure instanceof TimeoutFailure) return failure.timeoutType === 'HEARTBEAT';
  return fromFailure(failure)?.code === 'WORKER_LOST';
}

/**
 * Why an activity failed for good. The worker says so itself, unless it was lost or was too late.
 *
 * @throws What is no failure of Temporal's. That is a fault in the interpreter, which must stall the run and not end it.
 */
function activityError(failure: unknown, { node }: { node: string }, attempts: number): PerdureError {
  if (!(failure instanceof TemporalFailure)) throw failure;
  if (!(failure instanceof TimeoutFailure)) {
    return fromFailure(failure) ?? new PerdureError('NODE_FAILED', `Node "${node}" failed: ${failure.message}`);
  }
  const message =
    failure.timeoutType === 'HEARTBEAT'
      ? `Node "${node}" lost its worker on attempt ${attempts}. ${adviceOnLostWorker()}`
      : `Node "${node}" ran out of time on attempt ${attempts}. If it needs longer, raise its "timeout".`;
  return new PerdureError(failure.timeoutType === 'HEARTBEAT' ? 'WORKER_LOST' : 'NODE_TIMEOUT', message, {
    attempt: attempts,
  });
}

function adviceOnLostWorker(): string {
  // An error goes into the request for its policy, whose size the meter counts. So old histories keep the old words.
  return isFormat2()
    ? `The process died, or this node or another blocked its event loop for longer than "heartbeatTimeout". See the worker's log for the nodes that were running.`
    : 'If it blocks the event loop for long, raise its "heartbeatTimeout".';
}
