import type { Duration } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import { ctxFor } from '../../graph/context/released-step.ts';
import type { Builder } from '../../graph/generated-graph.ts';
import { type Graph, type GraphTypes, isGraph } from '../../graph/graph.ts';
import type { MiddlewareList } from '../../graph/nodes/middleware.ts';
import type { RetryPolicy } from '../../graph/nodes/node-options.ts';
import { type ResultOf, unwrap } from '../../graph/nodes/results.ts';
import { AGENT, hasTypedOutput, typedInputOf } from '../agents/loop/graph-tool.ts';
import { toText } from '../agents/messages/pairing.ts';
import { optionsOf, type Tool } from '../agents/tools/tool.ts';

export interface StepContext<Outputs = unknown> extends NodeContext {
  /** The outputs that earlier steps named with `as`. */
  readonly outputs: Outputs;
}

export type StepFunction<Input, Outputs, Result = unknown> = (input: Input, ctx: StepContext<Outputs>) => Result;

/** A function with the options of the node that runs it. */
export interface TunedStep<Input, Outputs, Result = unknown> {
  run: StepFunction<Input, Outputs, Result>;
  retry?: RetryPolicy;
  timeout?: Duration;
  taskQueue?: string;
  local?: boolean;
  middleware?: MiddlewareList;
}

/** A function, an agent, or any compiled graph, other pipelines included. */
export type Step<Input, Outputs, Result = unknown> =
  StepFunction<Input, Outputs, Result> | TunedStep<Input, Outputs, Result> | Graph;

type IsAgent<T extends GraphTypes> = 'agentAllowance' extends keyof T['state'] ? true : false;
type TypedInputOf<T extends GraphTypes> = T['input'] extends { input?: infer Input }
  ? Exclude<Input, undefined>
  : never;
type Unwrapped<R> = [R] extends [ResultOf<infer Value>] ? Value : R;

/** What a graph takes as a step. An agent takes its typed input, or else text. */
type GraphInput<T extends GraphTypes> =
  IsAgent<T> extends true ? ([TypedInputOf<T>] extends [never] ? string : TypedInputOf<T>) : T['input'];

/** What a step gives. An agent gives its typed output, or else its answer. */
export type OutputOf<S> =
  S extends Graph<infer T>
    ? IsAgent<T> extends true
      ? T['state'] extends { output?: infer Output }
        ? unknown extends Output
          ? string
          : Output
        : never
      : T['output']
    : S extends ((...args: never[]) => infer Result) | { run: (...args: never[]) => infer Result }
      ? Unwrapped<Awaited<Result>>
      : never;

/** Intersected with a step's type, it refuses a graph that does not take `Input`. Functions are checked as usual. */
export type Takes<S, Input> =
  S extends Graph<infer T>
    ? [Input] extends [GraphInput<T>]
      ? unknown
      : { 'this step takes': GraphInput<T> }
    : unknown;

/**
 * A tool as a step, with a function that builds its arguments. Give that function's parameter its type.
 *
 * @example
 * .step('find', toolStep(search, (topic: string) => ({ query: topic })))
 */
export function toolStep<Input, Outputs, Args, Output>(
  tool: Tool<Args, Output>,
  args: (input: Input, ctx: StepContext<Outputs>) => NoInfer<Args>,
): TunedStep<Input, Outputs, Promise<Output>> {
  if (optionsOf(tool as Tool).needsApproval) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Tool "${tool.name}" needs approval, which only an agent asks for. Give it to an agent, or use a graph with a human node.`,
    );
  }
  return { ...tool.scheduling, run: (input, ctx) => tool.call(args(input, ctxFor(args, ctx)), ctx) };
}

/** What a step's node is given: the pipeline's state, or a send in the same shape. */
export interface StepState {
  current: { value?: unknown };
  outputs?: Record<string, unknown>;
}

/** Adds a step of any kind as one node, whose update `write` makes from the step's output. */
export function addStep<Source extends StepState>(
  builder: Builder,
  name: string,
  step: unknown,
  write: (output: unknown, from: Source) => object,
  options: object = {},
): void {
  if (!isGraph(step)) {
    const { run, ...tuning } = (typeof step === 'function' ? { run: step } : { ...(step as object) }) as TunedStep<
      unknown,
      unknown
    >;
    const node = async (from: Source, ctx: NodeContext): Promise<object> =>
      write(unwrap(await run(from.current.value, ctxFor(run, withOutputs(from, ctx)))), from);
    // Anything that is no step goes through as it is, for `compile()` to refuse.
    builder.addNode(name, typeof run === 'function' ? node : step, { ...tuning, ...options });
    return;
  }
  const agent = AGENT in step;
  const toAgent = (value: unknown): object =>
    typedInputOf(step) ? { input: value } : { messages: [{ role: 'user', content: toText(value) }] };
  builder.addNode(name, step, {
    ...options,
    input: ({ current }: Source) => (agent ? toAgent(current.value) : current.value),
    output: (result: { output?: unknown; answer?: string }, from: Source) =>
      write(agent ? (hasTypedOutput(step) ? result.output : result.answer) : result, from),
  });
}

export function withOutputs({ outputs = {} }: StepState, ctx: NodeContext): StepContext {
  return { ...ctx, outputs };
}
