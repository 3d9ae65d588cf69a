import type { z } from 'zod';
import type { Duration } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, type Rule, SCHEMA, TEXT } from '../../base/option-rules.ts';
import { hasKind, KIND } from '../brand.ts';
import type { Graph, GraphTypes } from '../graph.ts';
import type { AnswerFrom, QuestionOption } from '../nodes/node-options.ts';
import type { Escalation } from '../questions/question.ts';
import type { Awaitable } from '../state/state-types.ts';
import type { ExecuteActivityOptions, ExecuteChildOptions, ExternalFunction, UntypedFunction } from './external.ts';

/** What a step's function is given. */
export interface StepContext {
  /** A UUID that is the same on every attempt at this step, and on no other step. */
  readonly idempotencyKey: string;
  readonly signal: AbortSignal;
}

/** Runs `work` and records what it returns. From then on the step gives that value, and does not run. */
export type StepFunction = <Value>(name: string, work: (step: StepContext) => Awaitable<Value>) => Promise<Value>;

export interface AskOptions<Answer = never, Id extends string = string> {
  prompt: string;
  /** The answer's schema. Without it, the answer is an option's id or, with no options, any text. */
  answer?: z.ZodType<Answer>;
  options?: readonly QuestionOption<Id>[];
  /** What the person should look at. */
  data?: unknown;
  /** Who may answer: one of these must be the answer's `by.role`. */
  roles?: readonly string[];
  /** How long the question stays open, after which `ask` gives `undefined`. For ever unless set. */
  timeout?: Duration;
  /** How often `onQuestion` fires again while it is open. */
  remind?: Duration;
  escalate?: Escalation;
}

export interface WaitForOptions {
  /** Also take what `client.signal` sends with this key, in the run's tenant. */
  key?: string;
  /** How long to wait, after which `waitFor` gives `undefined`. For ever unless set. */
  timeout?: Duration;
}

/** A kind of message from outside a run. See {@link defineSignal}. */
export interface Signal<Data = unknown, Input = Data, Name extends string = string> {
  readonly [KIND]: 'signal';
  readonly name: Name;
  readonly schema: z.ZodType<Data, Input>;
}

type Untimed<Options> = Options & { timeout?: undefined };
type FirstOf<S> = S extends Signal<infer Data, infer _Input, infer Name> ? { name: Name; data: Data } : never;

/**
 * What lets a node or a tool outlast its worker. After a wait, a crash or a retry the function runs again from its top:
 * a step that has returned gives its recorded value, and a wait that is over gives its outcome. So effects, clocks and
 * random numbers go in steps. Each step and wait is known by its name, and by a count where a name repeats.
 */
export interface DurableContext {
  /**
   * Runs a function once, and records its value. It also reads as `stepNumber`, which is what it was at first.
   *
   * @example
   * const charge = await ctx.step('charge', ({ idempotencyKey }) => payments.charge(amount, idempotencyKey));
   */
  readonly step: StepFunction & number;
  /**
   * Waits for a length of time, or until a date, and holds no worker meanwhile.
   *
   * @example
   * await ctx.sleep('cool-off', '3d');
   */
  sleep(name: string, until: Duration | Date): Promise<void>;
  /**
   * Asks a person, and gives the answer.
   *
   * @example
   * const ok = await ctx.ask('release', { prompt: 'Ship it?', answer: z.boolean(), remind: '1d' });
   */
  ask<Answer = never, const Id extends string = string>(
    name: string,
    options: Untimed<AskOptions<Answer, Id>>,
  ): Promise<AnswerFrom<Answer, Id>>;
  ask<Answer = never, const Id extends string = string>(
    name: string,
    options: AskOptions<Answer, Id>,
  ): Promise<AnswerFrom<Answer, Id> | undefined>;
  /**
   * Waits for a signal, which may have come already, and gives its data. Given a list, it gives the first to come.
   *
   * @example
   * const payment = await ctx.waitFor(paid, { key: orderId, timeout: '30d' });
   */
  waitFor<Data, Input>(signal: Signal<Data, Input>, options?: Untimed<WaitForOptions>): Promise<Data>;
  waitFor<Data, Input>(signal: Signal<Data, Input>, options: WaitForOptions): Promise<Data | undefined>;
  waitFor<S extends Signal>(signals: readonly S[], options?: Untimed<WaitForOptions>): Promise<FirstOf<S>>;
  waitFor<S extends Signal>(signals: readonly S[], options: WaitForOptions): Promise<FirstOf<S> | undefined>;
  /**
   * Runs a graph as a child of this run, and gives its result or throws its error. The worker must serve that graph too.
   *
   * @example
   * const { summary } = await ctx.call(summarize, { text });
   */
  call<T extends GraphTypes>(graph: Graph<T>, input: T['input']): Promise<T['output']>;
  /**
   * Runs a Temporal workflow of your own, in any language, as a child of this run.
   *
   * @example
   * const receipt = await ctx.executeChild<typeof charge>('charge', { taskQueue: 'billing', args: [order] });
   */
  executeChild<F extends ExternalFunction = UntypedFunction>(
    type: string,
    options: ExecuteChildOptions<Parameters<NoInfer<F>>>,
  ): Promise<Awaited<ReturnType<F>>>;
  executeChild<F extends ExternalFunction>(
    type: F,
    options: ExecuteChildOptions<Parameters<F>>,
  ): Promise<Awaited<ReturnType<F>>>;
  /**
   * Runs a Temporal activity of your own, in any language.
   *
   * @example
   * const score = await ctx.executeActivity('score', { taskQueue: 'ml', args: [text], startToCloseTimeout: '5m' });
   */
  executeActivity<F extends ExternalFunction = UntypedFunction>(
    name: string,
    options: ExecuteActivityOptions<Parameters<NoInfer<F>>>,
  ): Promise<Awaited<ReturnType<F>>>;
  executeActivity<F extends ExternalFunction>(
    name: F,
    options: ExecuteActivityOptions<Parameters<F>>,
  ): Promise<Awaited<ReturnType<F>>>;
}

const RESERVED = /^(answer|pause|continue)$|^perdure\.|^__/;

export const SIGNAL_NAME: Rule = [
  (name) => typeof name === 'string' && /^[\w./:-]{1,100}$/.test(name) && !RESERVED.test(name),
  'up to 100 letters, digits, "_", ".", "/", ":" and "-", other than "answer", "pause", "continue" and what begins with "perdure." or "__"',
];

/** A signal's key or id, or the name of a step or a wait. */
export const LABEL: Rule = [
  (text) => TEXT[0](text) && String(text).length <= 200 && !/[\p{Cc}\p{Cs}]/u.test(String(text)),
  'one line of at most 200 characters',
];

/**
 * Names a message that a node can wait for, and says what it carries. The name is also its name in Temporal.
 *
 * @example
 * const paid = defineSignal('paid', z.object({ amount: z.number() }));
 */
export function defineSignal<const Name extends string, Data, Input>(
  name: Name,
  schema: z.ZodType<Data, Input>,
): Signal<Data, Input, Name> {
  checkOptions('defineSignal()', { name, schema }, { name: SIGNAL_NAME, schema: SCHEMA }, ['name', 'schema']);
  return { [KIND]: 'signal', name, schema };
}

export function isSignal(value: unknown): value is Signal {
  return hasKind(value, 'signal');
}

/** The waits, for code that cannot wait. `why` finishes the sentence "ctx.sleep() …". */
export function withoutWaits(why: string): Omit<DurableContext, 'step'> {
  const refuse = (name: string) => (): Promise<never> =>
    Promise.reject(new PerdureError('INVALID_CONFIGURATION', `ctx.${name}() ${why}`));
  return {
    sleep: refuse('sleep'),
    ask: refuse('ask'),
    waitFor: refuse('waitFor'),
    call: refuse('call'),
    executeChild: refuse('executeChild'),
    executeActivity: refuse('executeActivity'),
  };
}
