import type { ErrorData } from '../../base/errors/error-data.ts';
import { isWireObject, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { Usage } from '../machine/entries.ts';
import type { Progress } from '../machine/progress.ts';
import { type Task, taskId } from '../machine/task.ts';
import { errorsFor } from '../steps/outcome.ts';
import type { JournalView } from '../waits/journal.ts';
import { type Handback, ownWaits, type Reply } from '../waits/wait.ts';
import type { Launch } from './launch.ts';
import type { FailedAttempt, LocalBatchOffer } from './local-batch.ts';
import type { AnswerMessage, Edit } from './messages.ts';
import type { NoticeSource, Subject } from './notice.ts';

/** The argument of every activity that runs user code. The activity's type says whose code. */
export type Request = Action & {
  step: number;
  send?: number;
  /** What a send carries, or the like. */
  input?: Wire;
  /** The state while it is small. Past that, only its version. */
  state?: WireObject;
  version?: string;
  context?: WireObject;
  data?: WireObject;
  within?: string[];
  usage?: Usage;
  /** For a handler, the errors that led to it. */
  errors?: ErrorData[];
  /** With neither, the state's keys, so that the worker can still tell whether its code fits the run. */
  keys?: string[];
  /** How the run's plan routes from this node. */
  routers?: number;
  commands?: boolean;
  uid: string;
  /** The result's size before values go to the blob store, if not the usual. */
  budget?: number;
  /** Attempts made under earlier activities for the same task. */
  spent?: number;
  /** The activity's retry policy, which the server leaves out of a task that it dispatches eagerly. 0.1.0 sent none. */
  retry?: { maximumAttempts?: number; nonRetryableErrorTypes?: string[] };
  /** Set when the attempt before lost its worker: how often the task has done so while it ran apart from others. */
  strikes?: number;
  postponed?: number;
  /** When the task was first postponed for an outage. */
  outageSince?: number;
  /** How many times the task was replaced and began afresh. */
  restarts?: number;
  /** For a function node that has been run before, or an answer to its question. */
  journal?: JournalView;
  /** How many tasks share the step, if several do. They share the room in its history too. */
  width?: number;
  /** How far a test has moved the run's clock ahead. */
  skipped?: number;
  /** The format that the result is wanted in, if that is not 1. */
  format?: number;
  /** For a local node: when its workflow task times out, after which another worker may have run it. */
  beginBy?: number;
  localBatch?: LocalBatchOffer;
  /** In a local batch: how long one step may take. The activity has longer, so that it can tell which step was late. */
  timeout?: number;
  /** Its first attempt was made in a local batch. The activity fails as that did, so that Temporal records and retries it. */
  failed?: FailedAttempt;
  /** Only find out whether this worker could run it. */
  probe?: true;
};

export type Action =
  | { action?: undefined }
  | { action: 'begin'; launch: Launch }
  | { action: 'ask'; deadline?: number }
  | { action: 'check'; answer: AnswerMessage & { questionId: string } }
  | { action: 'checkAsked'; answer: AnswerMessage & { questionId: string }; name: string }
  | { action: 'apply'; reply: Reply }
  | { action: 'enter' }
  | { action: 'exit'; handback: Handback }
  | { action: 'fold' }
  | { action: 'edit'; edit: Edit; reroute: Record<string, number>; adopt?: { launch: Launch; version: number } }
  | { action: 'recover'; error: ErrorData }
  | { action: 'finish'; error?: ErrorData }
  | { action: 'notify'; source: NoticeSource; subject: Subject; hook: number }
  | { action: 'undo' }
  | { action: 'output' };

export type RequestFor<A extends Action['action']> = Extract<Request, { action: A }>;

/** The failure of a local activity that needs to be handed the state, since it may not query for it. */
export const STATE_NEEDED = 'STATE_NEEDED';

/** The strikes that a heartbeat's details or an error's context carry from one attempt to the next. */
export function strikesIn(details: unknown): number | undefined {
  return isWireObject(details) && typeof details.strikes === 'number' ? details.strikes : undefined;
}

/** What every request says of its run. */
export function runFields({ context, data, within, usage, uid, skipped }: Progress): Omit<Request, 'action' | 'step'> {
  return { context, data, within, usage, uid, skipped };
}

/** What a request tells a function node of its earlier passes and attempts, if it had any. */
export function journalView(progress: Progress, task: string): JournalView | undefined {
  const { journal, pass, attempt, emitted, undo, stale } = progress.tasks[task] ?? {};
  if (pass === undefined && attempt === undefined) return undefined;
  // After an edit the node tells each wait again, so that a question can be revised.
  const open = ownWaits(progress, task).flatMap(({ kind, name }) =>
    name && !(stale && kind === 'question') ? name : [],
  );
  return { pass: pass ?? 0, attempt: attempt ?? 1, pages: journal?.pages ?? [], open, emitted, undoable: undo && true };
}

/** What a request says of its task, and of how the run's plan routes from there. */
export function taskFields({ plan, routes, tasks }: Progress, task: Task): Omit<Partial<Request>, 'action'> {
  const { node, send, input } = task;
  const { restarts } = tasks[taskId(task)] ?? {};
  const { routers, commands } = plan.nodes[node] ?? {};
  return { send, input, routers, commands, restarts, errors: send === undefined ? errorsFor(node, routes) : undefined };
}
