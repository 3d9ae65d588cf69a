// Tasks that lost a worker together come back together. If one of them caused the loss, it would do so at every attempt,
// and all would fail with it. So from its third attempt, a task that has just lost its worker is a suspect:
//
// - Suspects are dealt at random into groups, and a process has one group on trial at a time.
// - A suspect that is lost while on trial gets a strike. Its heartbeats carry the count to its next attempt.
// - A suspect waits until those with fewer strikes have ended.
//
// The culprit thus collects strikes, and the others finish ahead of it. One loss alone is usually a crash or a deploy,
// so a second attempt never waits.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '@temporalio/activity';
import type { temporal } from '@temporalio/proto';
import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Request, strikesIn } from '../../core/protocol/request.ts';
import { HEARTBEAT_TIMEOUT } from '../../platform/connection/server-enums.ts';

const FIRST_SUSPECT_ATTEMPT = 3;
/** Each loss clears seven suspects in eight, so a full worker's are sorted out well within their ten attempts. */
const GROUPS = 8;
/** A group that lasts this long lets the next begin. It triples with each attempt, to catch a culprit that is slow. */
const FIRST_TRIAL = 10_000;
/** The share of an attempt's timeout that it may spend waiting. After that it is handed back, at no cost. */
const WAITING_SHARE = 0.1;
const POLL = 200;

const suspects = new Set<Suspect>();

export class Suspect {
  readonly #strikes: number;
  readonly #group = randomInt(GROUPS);
  #trialEnds = 0;

  constructor(strikes: number) {
    this.#strikes = strikes;
  }

  /** How many strikes it would have if its worker were lost now. */
  get strikesIfLost(): number {
    return this.#strikes + (this.#onTrial ? 1 : 0);
  }

  get #onTrial(): boolean {
    return performance.now() < this.#trialEnds;
  }

  /**
   * Waits until it may run, and begins its trial. Whatever comes of that, `release` must follow.
   *
   * @throws {@link KeptWaiting} when it has waited as long as its timeout allows.
   */
  async awaitTurn({ info }: Context, attempt: { number: number; timeout: number; signal: AbortSignal }): Promise<void> {
    const since = performance.now();
    const patience = Math.min(Math.max(1000, attempt.timeout * WAITING_SHARE), attempt.timeout / 2);
    // Those that were lost with it may come back a little later than it does, and must still get ahead of it.
    const delay = Math.min((info.heartbeatTimeoutMs ?? 0) * Math.min(this.#strikes / 2, 1), patience / 2);
    suspects.add(this);
    while (performance.now() - since < delay || [...suspects].some((other) => this.#yieldsTo(other))) {
      if (performance.now() - since > patience) throw new KeptWaiting(info.activityType, this.#strikes);
      await sleep(Math.min(POLL, patience / 4), undefined, { signal: attempt.signal });
    }
    this.#trialEnds = performance.now() + FIRST_TRIAL * 3 ** (attempt.number - FIRST_SUSPECT_ATTEMPT);
  }

  release(): void {
    suspects.delete(this);
  }

  #yieldsTo(other: Suspect): boolean {
    if (other.#strikes < this.#strikes) return true;
    return other.#onTrial && (other.#strikes !== this.#strikes || other.#group !== this.#group);
  }
}

/** Hands a suspect back to its workflow, which spends no attempt on it and sends it again with its strikes. */
export class KeptWaiting extends PerdureError {
  constructor(type: string, strikes: number) {
    const message = `"${type}" keeps losing its worker, and waits for its turn to run apart from the others that do.`;
    super('NOT_SERVED', message, { context: { strikes } });
  }
}

/** The task as a suspect, if it is one. A local activity has no heartbeats, and the server never retries it. */
export async function asSuspect(activity: Context, request: Request, attempt: number): Promise<Suspect | undefined> {
  const { info } = activity;
  if (info.isLocal || attempt < FIRST_SUSPECT_ATTEMPT) return undefined;
  const lost = info.attempt === 1 ? request.strikes !== undefined : await missedHeartbeats(activity);
  return lost ? new Suspect(strikesIn(info.heartbeatDetails) ?? request.strikes ?? 0) : undefined;
}

type Pending = temporal.api.workflow.v1.IPendingActivityInfo;

/** By execution. The retries of a wide step come together, and one description serves them all. */
const descriptions = new LRUCache<string, Promise<Pending[]>>({ max: 100, ttl: 1000, ttlAutopurge: true });

/** Whether the attempt before this one ended so. The server does not tell a retry why it is one, unless it is asked. */
async function missedHeartbeats({ client, info }: Context): Promise<boolean> {
  const { workflowExecution: execution, activityId, attempt } = info;
  const key = execution?.runId ?? '';
  const own = (all: Pending[]): Pending | undefined =>
    all.find((one) => one.activityId === activityId && one.attempt === attempt);
  const describe = (): Promise<Pending[]> => {
    const asked = client.workflowService
      .describeWorkflowExecution({ namespace: client.options.namespace, execution })
      // A task that cannot find out runs as any other does.
      .then(
        ({ pendingActivities }) => pendingActivities,
        () => [],
      );
    descriptions.set(key, asked);
    return asked;
  };
  const recent = descriptions.get(key);
  const pending = (recent && own(await recent)) ?? own(await describe());
  return pending?.lastFailure?.timeoutFailureInfo?.timeoutType === HEARTBEAT_TIMEOUT;
}
