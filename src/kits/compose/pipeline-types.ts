import type { Graph } from '../../graph/graph.ts';
import type { ResultOf } from '../../graph/nodes/results.ts';
import type { Awaitable, Flat } from '../../graph/state/state-types.ts';
import type { Settled } from './stages.ts';
import type { OutputOf, Step, StepContext, Takes } from './step.ts';

type Test<Value, Outputs> = (value: Value, ctx: StepContext<Outputs>) => Awaitable<boolean>;
type MaybeSettled<Value, Flag> = [Flag] extends [true] ? Settled<Value> : Value;
type EachTakes<Steps, Input> = { [K in keyof Steps]: Takes<Steps[K], Input> };
type Cases<Value, Key extends keyof Value, Outputs> = {
  [Tag in Value[Key] & string]: Step<
    Value extends Record<Key, infer Own> ? (Tag extends Own ? Value : never) : never,
    Outputs
  >;
};

type Gives<S, Value> = S extends Graph
  ? [OutputOf<S>] extends [Value]
    ? unknown
    : { 'this step must give': Value }
  : unknown;

interface Named<As> {
  /** A name under which later steps find this one's output, in `ctx.outputs`. */
  as?: As;
}

type Next<Input, Value, Outputs, As extends string> = Pipeline<
  Input,
  Value,
  Flat<Omit<Outputs, As> & Record<As, Value>>
>;

/**
 * A chain of steps from `Input`, whose latest output is `Value`. Each method gives a new pipeline and leaves this one as
 * it is, so a common start can be shared.
 */
export interface Pipeline<Input, Value, Outputs> {
  /** Runs one step on the latest output. */
  step<S extends Step<Value, Outputs>, const As extends string = never>(
    name: string,
    step: S & Takes<S, Value>,
    options?: Named<As> & { when?: undefined },
  ): Next<Input, OutputOf<S>, Outputs, As>;
  /** Runs one step if the latest output passes a test. If not, that output passes through untouched. */
  step<S extends Step<Value, Outputs>, const As extends string = never>(
    name: string,
    step: S & Takes<S, Value>,
    options: Named<As> & { when: Test<Value, Outputs> },
  ): Next<Input, OutputOf<S> | Value, Outputs, As>;

  /** Runs all of the steps on it at once, and gives their outputs in order. With `settled`, a failure is a result too. */
  parallel<
    const Steps extends readonly Step<Value, Outputs>[],
    const As extends string = never,
    const Flag extends boolean = false,
  >(
    name: string,
    steps: Steps & EachTakes<Steps, Value>,
    options?: Named<As> & { settled?: Flag },
  ): Next<Input, { -readonly [K in keyof Steps]: MaybeSettled<OutputOf<Steps[K]>, Flag> }, Outputs, As>;

  /** Gives the output of the first step to succeed, and cancels the others. It fails only if all of them do. */
  race<const Steps extends readonly Step<Value, Outputs>[], const As extends string = never>(
    name: string,
    steps: Steps & EachTakes<Steps, Value>,
    options?: Named<As>,
  ): Next<Input, OutputOf<Steps[number]>, Outputs, As>;

  /** Runs the step for the value's case. Every case of the union must have one. */
  branch<
    const Key extends keyof Value & string,
    Steps extends Cases<Value, Key, Outputs>,
    const As extends string = never,
  >(
    name: string,
    key: Key,
    cases: Steps & { [Tag in keyof Steps]: Takes<Steps[Tag], Extract<Value, Record<Key, Tag>>> },
    options?: Named<As>,
  ): Next<Input, OutputOf<Steps[keyof Steps]>, Outputs, As>;

  /** Runs a step on its own output until the test holds: once at least, and `max` times at most. */
  loop<S extends Step<Value, Outputs, Awaitable<Value> | Awaitable<ResultOf<Value>>>, const As extends string = never>(
    name: string,
    step: S & Takes<S, Value> & Gives<S, Value>,
    options: Named<As> & {
      until: Test<Value, Outputs>;
      max: number;
      /** After `max` runs: fail with `STEP_LIMIT` (the default), or go on with the latest output. */
      onLimit?: 'fail' | 'continue';
    },
  ): Next<Input, Value, Outputs, As>;

  /** Runs a step on each item of a list, at most `maxConcurrency` at once, and gives the outputs in order. */
  map<S extends Step<ItemOf<Value>, Outputs>, const As extends string = never, const Flag extends boolean = false>(
    this: [Value] extends [readonly unknown[]] ? unknown : { 'map needs a list': Value },
    name: string,
    step: S & Takes<S, ItemOf<Value>>,
    options?: Named<As> & { maxConcurrency?: number; settled?: Flag },
  ): Next<Input, MaybeSettled<OutputOf<S>, Flag>[], Outputs, As>;

  /** A graph whose input is the pipeline's, and whose result is the last step's output. */
  compile(): Graph<{
    input: Input;
    state: { outputs: Partial<Outputs> };
    update: never;
    output: Value;
    context: unknown;
    answer: unknown;
    node: string;
  }>;
}

type ItemOf<List> = List extends readonly (infer Item)[] ? Item : never;
