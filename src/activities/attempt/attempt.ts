import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '@temporalio/activity';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Emitted, LiveTail, Suspended } from '../../core/machine/entries.ts';
import type { Request } from '../../core/protocol/request.ts';
import type { Offload } from '../../core/size/shrink.ts';
import { Emitter } from './emitter.ts';
import { typeOf } from './failure.ts';
import { asSuspect, type Suspect } from './quarantine.ts';
import { countRunning, track } from './running.ts';

const TAIL_LENGTH = 16 * 1024;
const EMIT_INTERVAL = 40;
/** How long a node that was told to stop may take to finish all the same, and have its result kept. */
const GRACE = 3000;
const MAX_TIMER = 2 ** 31 - 1;
/** Long enough for a heartbeat to leave the process, which the SDK gives no way to wait for. */
const HEARTBEAT_FLIGHT = 300;
/** The rest of a timeout is left for a worker's clock that is behind the server's. */
const TRUSTED_SHARE = 0.8;

/** One try at an activity. It heartbeats by itself, carries emitted text, and ends on time whatever user code does. */
export class Attempt {
  readonly number: number;
  readonly startedAt: number = Date.now();
  /** In milliseconds. */
  readonly timeout: number;
  readonly #activity: Context;
  readonly #retry: Request['retry'];
  /** Made when it is first wanted, which in a short node is never. */
  #abort?: AbortController;
  #emitter: Emitter;
  #suspect?: Suspect;
  #live = true;
  #heartbeat?: NodeJS.Timeout;
  #emitSoon = false;
  #over = false;
  /** When the server last said that the task was this worker's. */
  #leasedAt: number;

  constructor(activity: Context, request: Request) {
    this.#activity = activity;
    this.#leasedAt = activity.info.currentAttemptScheduledTimestampMs;
    this.#retry = request.retry ?? activity.info.retryPolicy;
    this.number = (request.spent ?? 0) + activity.info.attempt;
    this.timeout = request.timeout ?? activity.info.startToCloseTimeoutMs;
    // The server holds every running task's tail in one record of limited size, so a wide step gets shorter ones.
    this.#emitter = new Emitter(
      Math.min(TAIL_LENGTH, Math.max(1024, (request.budget ?? Number.POSITIVE_INFINITY) / 4)),
    );
  }

  get signal(): AbortSignal {
    this.#abort ??= new AbortController();
    return this.#abort.signal;
  }

  get emitted(): Emitted | undefined {
    return this.#emitter.items.length > 0 ? this.#emitter.items : undefined;
  }

  /** What it has emitted from an offset on. */
  emittedSince(offset: number): Suspended['emitted'] {
    return this.#emitter.since(offset);
  }

  emit(item: unknown): void {
    if (this.#over) return;
    this.#emitter.add(item);
    if (!this.#emitSoon) this.#beatIn(EMIT_INTERVAL);
    this.#emitSoon = true;
  }

  /** Drops what was emitted so far. What follows reaches readers with the result, which tells them to drop it too. */
  retract(): void {
    this.#emitter = new Emitter(0);
    this.#live = false;
  }

  /** Whether the server will try again if this attempt fails with `error`. */
  willRetry(error: PerdureError): boolean {
    const { attempt } = this.#activity.info;
    const { maximumAttempts, nonRetryableErrorTypes = [] } = this.#retry ?? {};
    return (
      error.retryable &&
      !nonRetryableErrorTypes.includes(typeOf(error)) &&
      !(maximumAttempts && attempt >= maximumAttempts)
    );
  }

  /**
   * Waits until user code may begin. Call it inside `run`, so that heartbeats go on.
   *
   * @returns False for a local node that may be overdue. It then runs as an ordinary activity, if its run is still here.
   */
  async mayBegin(request: Request): Promise<boolean> {
    const activity = this.#activity;
    const suspect = await asSuspect(activity, request, this.number);
    // A later attempt at a local node would lose its count by becoming an ordinary activity.
    if (activity.info.isLocal)
      return activity.info.attempt > 1 || Date.now() <= (request.beginBy ?? Number.POSITIVE_INFINITY);
    if (!suspect) return this.requireLease().then(() => true);
    this.signal.throwIfAborted();
    this.#suspect = suspect;
    await suspect.awaitTurn(activity, this);
    await this.requireLease();
    activity.log.warn(
      `"${activity.info.activityType}" keeps losing its worker, and now runs apart from others that do.`,
    );
    // The strike must be with the server before the node can end the process.
    this.#beatIn(0);
    await sleep(Math.min(HEARTBEAT_FLIGHT, this.timeout / 10), undefined, { signal: this.signal });
    return true;
  }

  /**
   * Makes sure that the task is still this worker's. One that is on a frozen or cut-off worker may have been given to
   * another since. A task that is younger than its timeouts cannot have been, and costs no call.
   *
   * @throws `WORKER_LOST` unless it is.
   */
  async requireLease(): Promise<void> {
    const { client, info } = this.#activity;
    const lease = Math.min(info.heartbeatTimeoutMs || Number.POSITIVE_INFINITY, info.startToCloseTimeoutMs);
    const nearItsEnd = Date.now() > this.startedAt + this.timeout * TRUSTED_SHARE;
    for (let ask = nearItsEnd; ask || Date.now() > this.#leasedAt + lease * TRUSTED_SHARE; ask = false) {
      const askedAt = Date.now();
      // The SDK's own heartbeat does not wait for the server's answer.
      await client.workflowService
        .recordActivityTaskHeartbeat({ namespace: client.options.namespace, taskToken: info.taskToken })
        .catch((cause: unknown) => {
          const message = `"${info.activityType}" was stopped, since it may have gone to another worker: ${messageOf(cause)}`;
          throw new PerdureError('WORKER_LOST', message, { cause, retryable: true });
        });
      this.#leasedAt = askedAt;
    }
  }

  async run<T>(node: string, work: () => Promise<T>): Promise<T> {
    const { cancellationSignal, info } = this.#activity;
    let giveUp: (reason: unknown) => void;
    const graces: NodeJS.Timeout[] = [];
    const stop = (reason: unknown, milliseconds: number): void => {
      this.#abort ??= new AbortController();
      this.#abort.abort(reason);
      graces.push(setTimeout(() => giveUp(reason), milliseconds));
    };
    const cancel = (): void => stop(cancellationSignal.reason, GRACE);
    if (cancellationSignal.aborted) cancel();
    else cancellationSignal.addEventListener('abort', cancel, { once: true });
    const timeout = setTimeout(() => stop(tooSlow(node, this.timeout), 0), Math.min(this.timeout, MAX_TIMER));

    const untrack = track({
      type: info.activityType,
      runId: info.workflowExecution?.workflowId,
      heartbeatTimeout: info.heartbeatTimeoutMs || 10_000,
    });
    this.#beatIn(this.#interval());
    try {
      return await new Promise<T>((resolve, reject) => {
        giveUp = reject;
        work().then(resolve, reject);
      });
    } catch (error) {
      throw this.signal.aborted ? this.signal.reason : error;
    } finally {
      untrack();
      this.#suspect?.release();
      this.#over = true;
      clearTimeout(timeout);
      for (const grace of graces) clearTimeout(grace);
      clearTimeout(this.#heartbeat);
      cancellationSignal.removeEventListener('abort', cancel);
    }
  }

  /** Cancellation arrives in answer to a heartbeat, so they come each second until the worker has many tasks. */
  #interval(): number {
    return Math.min(Math.max(1000, countRunning() * 15), (this.#activity.info.heartbeatTimeoutMs || 10_000) / 3);
  }

  #beatIn(milliseconds: number): void {
    if (this.#activity.info.isLocal) return;
    clearTimeout(this.#heartbeat);
    this.#heartbeat = setTimeout(() => {
      this.#emitSoon = false;
      const tail = this.#live ? this.#emitter.tail() : { offset: 0, items: [] };
      const details: LiveTail = { attempt: this.number, ...tail };
      this.#activity.heartbeat({ ...details, strikes: this.#suspect?.strikesIfLost });
      this.#beatIn(this.#interval());
    }, milliseconds);
  }
}

function tooSlow(node: string, milliseconds: number): PerdureError {
  const message = `Node "${node}" took longer than its ${milliseconds} ms. If it needs longer, raise its "timeout".`;
  return new PerdureError('NODE_TIMEOUT', message, { retryable: true });
}

const FIRST_PAUSE = 200;
const LONGEST_PAUSE = 10_000;
/** The rest of an attempt's time is left for saying why it failed, which a timeout would not. */
const USABLE_SHARE = 0.9;

export function isBlobOutage(error: unknown): error is PerdureError {
  return error instanceof PerdureError && error.code === 'BLOB_STORE_FAILED';
}

/** Holds a result through a full disk or an outage for as long as its attempt may last, so the node need not run again. */
export function patiently(offload: Offload, attempt: Attempt, { log }: Context): Offload {
  const deadline = attempt.startedAt + attempt.timeout * USABLE_SHARE;
  return async (values) => {
    for (let pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      try {
        return await offload(values);
      } catch (error) {
        if (!isBlobOutage(error) || Date.now() + pause > deadline) throw error;
        log.warn(`Waiting to store a result. ${error.message}`);
      }
      await sleep(pause, undefined, { signal: attempt.signal });
    }
  };
}
