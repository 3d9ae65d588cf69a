import type { ErrorData } from '../../base/errors/error-data.ts';
import { wellFormed } from '../../base/text.ts';
import type { Change } from '../../base/values/change.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Answerer } from '../../graph/questions/question.ts';
import type { Limits } from '../size/limits.ts';
import type { Launch, ThreadState } from './launch.ts';

/** The `answer` signal and update. Sent twice with one `token`, it counts once. */
export type AnswerMessage = {
  questionId?: string;
  value?: Wire;
  comment?: string;
  by?: Answerer;
  revision?: number;
  token?: string;
};

/** The `continue` signal and update. With a `step`, it ends only the pause before that step. */
export type ContinueMessage = { step?: number };

export type Edit = {
  /** An encoded update. See `encodeUpdate`. */
  update?: Wire;
  asNode?: string;
};

/** A worker asks for the state that a task named, saying which version it has already. */
export type StatePageRequest = { version: string; have?: string; offset: number };
/** A worker asks for a task's journal, as lines of JSON that are each a page of it. */
export type JournalPageRequest = { task: string; offset: number };
/** A user's workflow asks a worker for a value that has references to blobs. */
export type ReadRequest = { value: Wire; offset: number };
/** The most UTF-16 units in a page, each of which can take six bytes once the page is itself JSON. */
export const PAGE_LENGTH = 320_000;
/** A slice of the JSON of a {@link StateNews}, a journal or a value. Empty when the run has moved on. */
export type TextPage = { text: string; total: number };

/** A version of a run's state: whole, or as changes to the version `from`. */
export type StateNews = { uid: string; version: string } & (
  | { state: WireObject }
  | { from: string; changes: Record<string, Change>[] }
);

/** How a workflow hands its state to the worker that it runs on, at no cost in history. */
export type StateSinks = { perdure: { state(news: StateNews): void } };

export type IfBusy = 'queue' | 'reject' | 'interrupt' | 'steer';

export type ThreadMessage = {
  id: string;
  input: Wire;
  launch: Launch;
  ifBusy: IfBusy;
  taskQueue?: string;
  cancelled?: boolean;
  interrupted?: boolean;
  /** Set once another turn has taken it in: how that turn ended, which is how its own then does. */
  answered?: { result: Wire } | { error: ErrorData };
  /** Set if it starts a failed turn again. Its `launch` then says from where. */
  resumes?: true;
};

/** The messages that would steer a running turn, oldest first. Each such signal replaces the one before. */
export type Steers = { id: string; input: Wire }[];

/** A thread's argument: all that it carries from one execution to the next. */
export type ThreadSnapshot = {
  format: 1;
  current?: ThreadState;
  queue: ThreadMessage[];
  /** The ids of the latest messages, oldest first. */
  recent: string[];
};

/** What a turn signals to its thread as it ends. */
export type TurnResult = {
  kind: 'returned';
  task: string;
  state: WireObject;
  version: number;
  limits: Limits;
  /** The ids of the messages that it took in. */
  steered?: string[];
  at: number;
};

export function turnId(threadWorkflowId: string, messageId: string): string {
  return `${threadWorkflowId}/${encodeURIComponent(wellFormed(String(messageId)))}`;
}
