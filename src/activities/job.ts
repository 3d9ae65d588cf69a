import type { z } from 'zod';
import type { ErrorSite, PerdureError } from '../base/errors/perdure-error.ts';
import type { WireObject } from '../base/values/wire.ts';
import type { QuestionSubject } from '../core/protocol/notice.ts';
import type { Request } from '../core/protocol/request.ts';
import type { Limits } from '../core/size/limits.ts';
import type { NodeContext, RunContext } from '../graph/context/node-context.ts';
import type { Definition, NodeDefinition } from '../graph/definition.ts';
import type { Middleware } from '../graph/nodes/middleware.ts';
import type { QuestionNotice } from '../graph/questions/question.ts';
import type { Report } from '../graph/report.ts';
import type { Attempt } from './attempt/attempt.ts';
import type { Notebook } from './context/notes.ts';
import type { TaskJournal } from './durable/task-journal.ts';
import type { Hooks } from './run/hooks.ts';

/** What the worker itself brings to every job. */
export interface WorkerSettings {
  limits: Limits;
  middleware: readonly Middleware[];
  resource: NodeContext['resource'];
  addContext?(context: RunContext, run: { graph: string; runId: string }): unknown;
  /** Whether it has a graph of this name. */
  serves(graph: string): boolean;
  taskQueue?: string;
  /** The report of a run as one of its executions was about to close, with this error or none. */
  readReport(runId: string, error: PerdureError | undefined, execution: string): Promise<Report>;
  /** What a notice gives `onQuestion`. There is none for a retry whose question has closed. */
  readQuestion(notice: {
    runId: string;
    /** The id of the notice's workflow. */
    batch: string;
    subject: QuestionSubject;
    isRetry: boolean;
  }): Promise<QuestionNotice | undefined>;
}

/** All that an action needs to run user code. Its blob references are resolved. */
export interface Job<R extends Request = Request, N extends NodeDefinition | undefined = NodeDefinition | undefined> {
  graph: Definition;
  node: N;
  request: R;
  /** The state as the run holds it. Empty when the request gave none. */
  stored: WireObject;
  /** The same, with the starting values of any keys that were added since the run began. */
  state: WireObject;
  ctx: NodeContext;
  site: ErrorSite;
  attempt: Pick<Attempt, 'willRetry' | 'retract'>;
  notebook: Notebook;
  journal: TaskJournal;
  /** Told of each question that the node's code asks. */
  onAsk?(name: string, schema: z.ZodType): void;
  hooks: Hooks;
  worker: WorkerSettings;
}

/** An entry, less what the attempt that makes it adds. */
export type Draft<E> = E extends { kind: 'stepped' }
  ? never
  : E extends unknown
    ? Omit<E, 'at' | 'ms' | 'attempt' | 'emitted'>
    : never;

/** The time by the run's clock, which a test may have moved ahead. */
export function nowOf({ skipped = 0 }: Pick<Request, 'skipped'>): number {
  return Date.now() + skipped;
}
