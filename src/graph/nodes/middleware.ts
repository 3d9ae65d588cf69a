import type { Duration } from '../../base/duration.ts';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Rule } from '../../base/option-rules.ts';
import type { Logger, NodeContext, RunContext } from '../context/node-context.ts';
import type { QuestionNotice } from '../questions/question.ts';
import type { Report } from '../report.ts';
import type { Awaitable } from '../state/state-types.ts';
import type { ErrorPolicy } from './error-policy.ts';

/**
 * Code around a run and its nodes, set on a worker, a graph or a node. The worker's is outermost, and a graph's also
 * reaches the nodes of its subgraphs. Hooks run in activities, so replay never fires one again.
 *
 * @example
 * const timed: Middleware = {
 *   async onNode(call, next) {
 *     const began = Date.now();
 *     const result = await next();
 *     call.ctx.log.info('done', { ms: Date.now() - began });
 *     return result;
 *   },
 * };
 */
export interface Middleware {
  /** Before anything else of a run, a fork or a resumed run. What it throws fails the run. */
  onStart?(run: RunInfo): unknown;
  /** Around each attempt at a function node. `next` runs the rest, on another input if given one, and checks the result. */
  onNode?(call: NodeCall, next: (changes?: { input: unknown }) => Promise<unknown>): unknown;
  /** Asked in order after each failed attempt. The first that returns a policy decides; else the node's or graph's does. */
  onError?(error: PerdureError, call: NodeCall): Awaitable<ErrorPolicy | undefined>;
  /**
   * When a question opens, is revised, is due a reminder, or escalates. `run` is the root run, which takes the answer.
   * What it throws is retried for about a day, and never holds the run up.
   */
  onQuestion?(question: QuestionNotice, run: RunInfo): unknown;
  /** In reverse order, when a run completes, fails or is cancelled. What it throws is retried in the same way. */
  onFinish?(report: Report, run: RunInfo): unknown;
}

/** Lists nest, so that several can be handed around as one. */
export type MiddlewareList = readonly (Middleware | MiddlewareList)[];

/** Values that middleware keeps with a run, on whatever worker. A subgraph starts with a copy of its parent's. */
export interface RunData {
  get<Value = unknown>(key: string): Value | undefined;
  /** Later steps see it, if this attempt succeeds. Of two tasks in one step that set a key, the later in order stands. */
  set(key: string, value: unknown): void;
}

export interface RunInfo {
  readonly graph: string;
  readonly runId: string;
  /** Whether it is a subgraph's run. */
  readonly nested: boolean;
  readonly context: RunContext;
  readonly data: RunData;
  readonly log: Logger;
  /** The same each time that this call of this hook is retried, and different for any other. */
  readonly idempotencyKey: string;
}

export interface NodeCall {
  /** The state, or a send's payload. */
  readonly input: unknown;
  readonly ctx: NodeContext;
  readonly data: RunData;
  /** How many times this task has been postponed lately. */
  readonly postponed: number;
  /** Set when the node has waited, or paused between its steps, and now runs again to go on from there. */
  readonly resumed?: boolean;
  /** Ends this attempt and tries again after `delay`. The wait uses up no retry and holds no worker. */
  postpone(delay: Duration, reason: string): never;
}

export function flattenMiddleware(list: MiddlewareList | undefined): Middleware[] {
  return (list ?? []).flatMap((item) => (Array.isArray(item) ? flattenMiddleware(item) : (item as Middleware)));
}

const HOOKS = ['onStart', 'onNode', 'onError', 'onQuestion', 'onFinish'] as const;

export const MIDDLEWARE: Rule = [
  (list) =>
    Array.isArray(list) &&
    flattenMiddleware(list).every((one) => HOOKS.some((hook) => typeof one?.[hook] === 'function')),
  `a list of objects that each have one of ${HOOKS.join(', ')}`,
];

/**
 * Whether `next` threw because middleware further in postponed the task, or because the node waits. That is no failure,
 * and must be thrown on.
 */
export function isPostponement(thrown: unknown): thrown is Error {
  return thrown instanceof Error && thrown.name === 'Postponement';
}

/** Whether a postponement is the node's own: it has run, as far as a wait. */
export function isSuspension(thrown: unknown): boolean {
  return isPostponement(thrown) && 'suspension' in thrown;
}
