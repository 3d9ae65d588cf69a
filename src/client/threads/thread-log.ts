import { setTimeout as sleep } from 'node:timers/promises';
import type { ThreadState } from '../../core/protocol/launch.ts';
import { type ThreadMessage, type ThreadSnapshot, type TurnResult, turnId } from '../../core/protocol/messages.ts';
import { MESSAGE, NEWS } from '../../core/protocol/names.ts';
import { RUNNING, TASK_STARTED } from '../../platform/connection/server-enums.ts';
import { historyPages } from '../history/pages.ts';
import { ifFound, type Session } from '../session.ts';
import { parseTurnId } from './thread-id.ts';

export interface ThreadLog {
  /** After the latest turn. */
  current?: ThreadState;
  /** The run ids of the turns that have yet to start. */
  queued: Set<string>;
  /** What its latest execution has received, by the run id of each one's turn. */
  messages: Map<string, ThreadMessage>;
}

/** A thread as its history has it, read with no worker. There is none for a thread that was never sent anything. */
export async function readThread(session: Session, workflowId: string): Promise<ThreadLog | undefined> {
  const { namespace } = session.server;
  const describe = () => session.service.describeWorkflowExecution({ namespace, execution: { workflowId } });
  let description = await ifFound(session.about(workflowId, describe));
  // Signals that come during a workflow task reach history only when that task ends.
  const task = description?.pendingWorkflowTask?.startedTime;
  // The task of a worker that died lasts until its timeout, and a cluster limits the requests of a second.
  for (
    let pause = 10;
    description?.pendingWorkflowTask?.state === TASK_STARTED &&
    sameTime(description.pendingWorkflowTask.startedTime, task);
    pause = Math.min(1.5 * pause, 500)
  ) {
    await sleep(pause);
    description = await ifFound(session.about(workflowId, describe));
  }
  if (!description) return undefined;

  const log: ThreadLog = { queued: new Set(), messages: new Map() };
  const known = new Set<string>();
  const receive = (message: ThreadMessage): void => {
    if (known.has(message.id)) return;
    known.add(message.id);
    log.queued.add(turnId(workflowId, message.id));
    log.messages.set(turnId(workflowId, message.id), message);
  };
  for await (const events of historyPages(session, { workflowId })) {
    for (const event of events) {
      const started = event.workflowExecutionStartedEventAttributes;
      if (started) {
        const snapshot = (await session.read(started.input?.payloads?.[0])) as ThreadSnapshot;
        log.current = snapshot.current;
        snapshot.queue.forEach(receive);
        for (const id of snapshot.recent) known.add(id);
      }
      const signal = event.workflowExecutionSignaledEventAttributes;
      const update = event.workflowExecutionUpdateAcceptedEventAttributes?.acceptedRequest?.input;
      const argument = await session.read((signal?.input ?? update?.args)?.payloads?.[0]);
      if ((signal?.signalName ?? update?.name) === MESSAGE) receive(argument as ThreadMessage);
      if (signal?.signalName === NEWS) log.current = argument as TurnResult;
      const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
      log.queued.delete((child ?? event.startChildWorkflowExecutionFailedEventAttributes)?.workflowId ?? '');
    }
  }
  if (description.workflowExecutionInfo?.status !== RUNNING) log.queued.clear();
  return log;
}

/** Whether a run that the server does not have is a turn that its thread will start. */
export async function isQueuedTurn(session: Session, id: string): Promise<boolean> {
  const turn = parseTurnId(id);
  return turn !== undefined && ((await readThread(session, turn.thread))?.queued.has(id) ?? false);
}

/** The ids of a thread's turns that have not ended: the one that runs, and then those in its queue. */
export async function openTurns(session: Session, workflowId: string): Promise<string[]> {
  // The queue is read first, so that a turn that starts in between is not missed.
  const queued = (await readThread(session, workflowId))?.queued ?? [];
  const describe = () => session.temporal.workflow.getHandle(workflowId).describe();
  const running = (await ifFound(session.about(workflowId, describe)))?.raw.pendingChildren ?? [];
  return [...new Set([...running.flatMap((child) => child.workflowId ?? []), ...queued])];
}

function sameTime(a: object | null | undefined, b: object | null | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
