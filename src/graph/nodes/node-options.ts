import type { z } from 'zod';
import type { Duration } from '../../base/duration.ts';
import type { CompensationContext, NodeContext, RunContext } from '../context/node-context.ts';
import type { Answerer, Escalation } from '../questions/question.ts';
import type { Awaitable, KnownKeys, NodeResult, StateFrom, UpdateFrom } from '../state/state-types.ts';
import type { ErrorPolicy } from './error-policy.ts';
import type { MiddlewareList } from './middleware.ts';

/** How a failed attempt is repeated. The names are Temporal's; the defaults are bounded. */
export interface RetryPolicy {
  /** Attempts in all, 3 unless set. While it is not set, a lost worker does not end the node before its 10th. */
  maximumAttempts?: number;
  /** The wait before the second attempt, 1 second unless set. */
  initialInterval?: Duration;
  /** What each wait is multiplied by, 2 unless set. */
  backoffCoefficient?: number;
  /** The longest wait, 100 times the first unless set. */
  maximumInterval?: Duration;
  /** Errors that are never retried, by `name` (or by `code`, for a `PerdureError`). */
  nonRetryableErrorTypes?: readonly string[];
}

/** What every kind of node can be told. */
export interface TaskOptions<Ends extends string = string> {
  /** Where its commands may go. A node with `ends` has no edges. */
  ends?: readonly Ends[];
  /** Wait until nothing else is left to run. */
  defer?: boolean;
  /** Run on the workers of another task queue. */
  taskQueue?: string;
  /** The most tasks of this node that one run has going at once. */
  maxConcurrency?: number;
  /** Inside the worker's and the graph's. On a subgraph, it reaches all of its nodes. */
  middleware?: MiddlewareList;
}

export interface NodeOptions<S, Context, Input, Ends extends string> extends TaskOptions<Ends> {
  /** What a send to this node must carry. The node gets this in place of the state. */
  input?: z.ZodType<Input>;
  retry?: RetryPolicy;
  /** Attempts in all while `retry.maximumAttempts` is not set, 3 unless set. Unlike that, it gives way when workers are lost. */
  defaultAttempts?: number;
  /** The longest that one attempt may take, 10 minutes unless set. */
  timeout?: Duration;
  /**
   * How long a silent worker is waited for before the node is retried elsewhere, 10 seconds unless set. Raise it for
   * a node that blocks the event loop for longer.
   */
  heartbeatTimeout?: Duration;
  /** What its failure leads to, in place of the graph's policy. */
  onError?: ErrorPolicy<NoInfer<Input>, NodeResult<S, NoInfer<Ends>>, Context>;
  /** Tasks of one step with the same `race` compete: the first to succeed counts, and the others are cancelled. */
  race?: string;
  /** The state keys that a thread's message with `ifBusy: 'steer'` may write, into its running turn, just before this node. */
  steeredBy?: readonly (keyof S & string)[];
  /** Run as a local activity: much faster, for short nodes that are safe to repeat. */
  local?: boolean;
  /**
   * Undoes this node if the run later fails or is cancelled. It gets the node's input with its own writes applied. A node
   * that was halfway is undone too, if it had recorded a step.
   */
  compensate?: (input: NoInfer<Input>, ctx: CompensationContext<Context, UpdateFrom<S>>) => unknown;
}

/** One choice that a question offers. The answer is its `id`. */
export interface QuestionOption<Id extends string = string> {
  readonly id: Id;
  readonly label: string;
  readonly description?: string;
}

export type Roles<Input, Context = RunContext> =
  readonly string[] | ((input: Input, ctx: NodeContext<Context>) => Awaitable<readonly string[] | undefined>);

/** What a human node's `apply` is given beside the state and the answer. */
export interface AnswerContext<Context> extends NodeContext<Context> {
  readonly comment?: string;
  /** Who answered, if the answer said. */
  readonly by?: Answerer;
}

export interface HumanNodeOptions<S, Context, Input, Ends extends string, Answer, Id extends string, Applied, Expired>
  extends TaskOptions<Ends> {
  /** What a send to this node must carry. */
  input?: z.ZodType<Input>;
  /** The prompt. A function that returns `undefined` asks nothing: the node writes nothing and follows its edges. */
  ask: string | ((input: NoInfer<Input>, ctx: NodeContext<Context>) => Awaitable<string | undefined>);
  /** What the person should look at. */
  data?: (input: NoInfer<Input>, ctx: NodeContext<Context>) => unknown;
  /** Choices. With no `answer` schema, the answer must be one of their ids. */
  options?: readonly QuestionOption<Id>[] | ((input: NoInfer<Input>) => readonly QuestionOption<Id>[]);
  /** The answer's schema. It alone decides, so `z.string()` beside `options` also allows free text. */
  answer?: z.ZodType<Answer>;
  /** The JSON Schema to show with the question in place of `answer`'s, such as one with defaults. `answer` still decides. */
  form?: (input: NoInfer<Input>) => Record<string, unknown>;
  /** Who may answer: one of these must be the answer's `by.role`. With `undefined`, anybody may. */
  roles?: Roles<NoInfer<Input>, Context>;
  /** Turns the answer into an update or a command. */
  apply: ((input: NoInfer<Input>, answer: NoInfer<AnswerFrom<Answer, Id>>, ctx: AnswerContext<Context>) => Applied) &
    KnownKeys<Applied, S>;
  /** How long the question stays open. Without it, or if the function gives `undefined`, for ever. */
  timeout?: Duration | ((input: NoInfer<Input>, ctx: NodeContext<Context>) => Awaitable<Duration | undefined>);
  /** How often `onQuestion` fires again while the question is open. */
  remind?: Duration;
  escalate?: Escalation;
  /** What to write when nobody answered in time. Without it, the run fails with `ANSWER_TIMEOUT`. */
  onTimeout?: ((input: NoInfer<Input>, ctx: NodeContext<Context>) => Expired) & KnownKeys<Expired, S>;
  retry?: RetryPolicy;
  /** What its failure leads to, in place of the graph's policy. */
  onError?: ErrorPolicy<NoInfer<Input>, NodeResult<S, NoInfer<Ends>>, Context>;
}

export type AnswerFrom<Answer, Id> = [Answer] extends [never] ? Id : Answer;

export interface SubgraphOptions<S, Context, Input, Ends extends string, ChildInput, ChildOutput, Result>
  extends TaskOptions<Ends> {
  /** Never set: it tells a function that makes these options what the state is. */
  types?: { state: StateFrom<S> };
  /** Tasks of one step with the same `race` compete: the first to succeed counts, and the others are cancelled. */
  race?: string;
  /** Builds the subgraph's input. Without it, the subgraph gets the keys that both states have, or a send's payload. */
  input?: (input: Input, ctx: NodeContext<Context>) => Awaitable<ChildInput>;
  /** What its failure leads to, in place of the graph's policy. */
  onError?: ErrorPolicy<NoInfer<Input>, NodeResult<S, NoInfer<Ends>>, Context>;
  /** Turns the subgraph's result into an update. Without it, its writes to the keys that both states have come back. */
  output?: ((result: ChildOutput, input: NoInfer<Input>, ctx: NodeContext<Context>) => Result) & KnownKeys<Result, S>;
}
