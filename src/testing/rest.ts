/**
 * Finds a moment at which nothing on a server will happen until time passes or somebody sends something.
 *
 * A workflow is idle when it has no task and no activity out, no message on its way to another workflow, and no wait that
 * is due. A message shows in its sender's history until its receiver has it. So if two looks at all workflows find each
 * idle and unchanged, there was a moment between them at which all were.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { inTurns } from '../base/in-turns.ts';
import { type HistoryEvent, historyPages } from '../client/history/pages.ts';
import { currentReplica } from '../client/history/replica.ts';
import { type Description, describe, executionOf, isOpen, isPerdures } from '../client/listing/describe.ts';
import { hasWorker } from '../client/listing/pollers.ts';
import type { Session } from '../client/session.ts';
import { MAILBOX, NOTICE } from '../core/protocol/names.ts';
import { dueAt } from '../core/waits/wait.ts';

const AT_ONCE = 8;

/** An open workflow, as one look found it. */
export interface Sighting {
  id: string;
  /** It differs whenever the workflow's history does. */
  version: string;
  /** Whether it has a clock that can be moved. */
  hasClock: boolean;
  /** When by real time its next wait is due, which may be never. */
  due: number;
  /** The children that it has started, and not heard the end of. */
  children: string[];
  /** Why it is not idle, as the end of a sentence about it. */
  busy?: () => string | Promise<string>;
}

export interface Patience {
  milliseconds: number;
  /** The nodes, by name, and the runs, by id, that are not waited for. */
  ignore: readonly string[];
}

export class Workflows {
  readonly #session: Session;
  /** The ids of those that may be open. The server's index lags, so they are gathered from elsewhere too. */
  readonly #known = new Set<string>();
  /** By id: what its history said when it was last read. */
  readonly #read = new Map<string, Sighting>();

  constructor(session: Session) {
    this.#session = session;
    session.onStart = (id) => this.#known.add(id);
  }

  /**
   * Waits until all are idle, and gives them.
   *
   * @throws `RUN_BUSY` when that takes too long.
   */
  async atRest({ milliseconds, ignore }: Patience): Promise<Sighting[]> {
    const giveUpAt = Date.now() + milliseconds;
    let before: string | undefined;
    for (let pause = 5; ; pause = Math.min(1.5 * pause, 100)) {
      const open = await this.#look(ignore);
      const busy = open.find((one) => one.busy);
      const versions = busy ? undefined : String(open.map(({ version }) => version).sort());
      if (!busy && versions === before) return open;
      before = versions;
      if (busy && Date.now() >= giveUpAt) {
        const message = `env.skip() waited ${milliseconds / 1000} s for all runs to come to rest, but "${busy.id}" ${await busy.busy?.()}. Give skip() a longer "timeout", or name the node or the run in its "ignore".`;
        throw new PerdureError('RUN_BUSY', message, { context: { runId: busy.id } });
      }
      if (busy) await sleep(pause);
    }
  }

  async #look(ignore: readonly string[]): Promise<Sighting[]> {
    const session = this.#session;
    await session.about('the list of runs', async () => {
      const query = 'ExecutionStatus = "Running"';
      for await (const { workflowId } of session.temporal.workflow.list({ query })) this.#known.add(workflowId);
    });
    const isIgnored = (id: string): boolean => ignore.some((run) => `${id}/`.startsWith(`${run}/`));
    const found = new Map<string, Sighting | undefined>();
    // Looking at a workflow can bring its children to light.
    for (;;) {
      const unseen = [...this.#known].filter((id) => !found.has(id) && !isIgnored(id));
      if (unseen.length === 0) break;
      await inTurns(unseen, AT_ONCE, async (id) => found.set(id, await this.#lookAt(id, ignore)));
    }
    const open = [...found.values()].filter((one) => one !== undefined);
    return open.map((one) => {
      const ended = one.children.find((child) => !found.get(child) && !isIgnored(child));
      return ended && !one.busy ? { ...one, busy: () => `has yet to hear from its child "${ended}"` } : one;
    });
  }

  async #lookAt(id: string, ignore: readonly string[]): Promise<Sighting | undefined> {
    // It is put back if it is open. In this order, a start that comes meanwhile is not forgotten.
    this.#known.delete(id);
    const description = await describe(this.#session, { workflowId: id });
    const children = this.#childrenOf(description);
    if (!description || !isOpen(description)) return void this.#read.delete(id);
    this.#known.add(id);

    const version = `${executionOf(description).runId} ${description.workflowExecutionInfo?.historyLength}`;
    const sighting = { id, version, children, hasClock: false, due: Number.POSITIVE_INFINITY };
    const busy = this.#workOf(description, ignore);
    if (busy) return { ...sighting, busy };
    let read = this.#read.get(id);
    if (read?.version !== version) read = { ...sighting, ...(await this.#readHistory(description)) };
    this.#read.set(id, read);
    return read.due <= Date.now() ? { ...read, busy: () => 'has a wait that is due' } : read;
  }

  /** They become known even if their parent has closed, since a notice outlasts the execution that sent it. */
  #childrenOf(description: Description | undefined): string[] {
    const children = (description?.pendingChildren ?? []).map(({ workflowId }) => workflowId ?? '');
    for (const child of children) this.#known.add(child);
    return children;
  }

  #workOf(description: Description, ignore: readonly string[]): Sighting['busy'] {
    const { workflowExecutionInfo: info, pendingWorkflowTask, pendingActivities } = description;
    const nodeOf = (type?: string | null): string => type?.slice(`${info?.type?.name}.`.length) ?? '';
    // A notice that is being retried holds no run up, and may go on for a day.
    const isNotice = info?.type?.name?.endsWith(NOTICE);
    const activity = pendingActivities?.find(
      ({ activityType, lastFailure }) => !(isNotice && lastFailure) && !ignore.includes(nodeOf(activityType?.name)),
    );
    if (!activity && !pendingWorkflowTask) return undefined;
    return async () => {
      const queue = activity?.activityOptions?.taskQueue?.name ?? info?.taskQueue ?? '';
      if (!(await hasWorker(this.#session, queue, activity ? 'activity' : 'workflow'))) {
        return `has no worker on task queue "${queue}"`;
      }
      if (!activity) return 'is still at work';
      const failure = activity.lastFailure?.message?.replace(/\.$/, '');
      const type = activity.activityType?.name;
      return failure ? `is retrying "${type}", which takes real time (${failure})` : `is still running "${type}"`;
    };
  }

  async #readHistory(description: Description): Promise<Partial<Sighting>> {
    const execution = executionOf(description);
    const events: HistoryEvent[] = [];
    for await (const page of historyPages(this.#session, execution)) events.push(...page);
    const runId = events[0]?.workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
    if (runId) this.#childrenOf(await describe(this.#session, { ...execution, runId }));
    if (!events.some((event) => event.workflowTaskCompletedEventAttributes)) return { busy: () => 'has not begun' };
    if (events.filter(isSending).length > events.filter(isDelivery).length) {
      return { busy: () => 'has a message on its way' };
    }
    const type = description.workflowExecutionInfo?.type?.name ?? '';
    // A mailbox outlasts the run that moved it to another queue, where no worker would let its clock be moved.
    const isHere = description.workflowExecutionInfo?.taskQueue === this.#session.taskQueue;
    if (!isPerdures(description) || /\.__\w+__$/.test(type)) return { hasClock: type === MAILBOX && isHere };

    const { waits, deadline, ending, skipped = 0 } = (await currentReplica(this.#session, execution)).progress;
    // What a child has forwarded goes by that child's clock.
    const times = Object.values(waits).flatMap((wait) => (wait.via === undefined ? dueAt(wait) : []));
    return { hasClock: true, due: Math.min(...times, ...(deadline && !ending ? [deadline] : [])) - skipped };
  }
}

function isSending(event: HistoryEvent): unknown {
  return (
    event.signalExternalWorkflowExecutionInitiatedEventAttributes ??
    event.requestCancelExternalWorkflowExecutionInitiatedEventAttributes ??
    event.startChildWorkflowExecutionInitiatedEventAttributes
  );
}

function isDelivery(event: HistoryEvent): unknown {
  return (
    event.externalWorkflowExecutionSignaledEventAttributes ??
    event.signalExternalWorkflowExecutionFailedEventAttributes ??
    event.externalWorkflowExecutionCancelRequestedEventAttributes ??
    event.requestCancelExternalWorkflowExecutionFailedEventAttributes ??
    event.childWorkflowExecutionStartedEventAttributes ??
    event.startChildWorkflowExecutionFailedEventAttributes
  );
}
