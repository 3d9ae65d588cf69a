import { z } from 'zod';
import type { Duration } from '../base/duration.ts';
import type { Rule } from '../base/option-rules.ts';
import {
  COUNT,
  DURATION,
  either,
  FUNCTION,
  isSchema,
  NAMES,
  OBJECT,
  optionProblems,
  SCHEMA,
  TEXT,
} from '../base/option-rules.ts';
import type { RunContext } from './context/node-context.ts';
import type { Definition } from './definition.ts';
import { type ErrorPolicy, POLICY } from './nodes/error-policy.ts';
import { MIDDLEWARE, type MiddlewareList } from './nodes/middleware.ts';
import { RESOURCES, type Resource } from './nodes/resource.ts';
import { type Channel, toChannel } from './state/channels.ts';
import type { Awaitable, InputFrom, NodeResult, StateFrom } from './state/state-types.ts';

export interface GraphOptions<S, Context, Output, Input> {
  /** For each key, a zod schema (which keeps its last value) or a channel. A required schema is a required input. */
  state: S | { shape: S };
  /** The schema of an input of any other shape, which it must transform into the state's keys. */
  input?: z.ZodType<InputFrom<NoInfer<S>>, Input>;
  /**
   * Changes the input in the client, before it is sent: to read a file that workers cannot see, for one. Only `start`
   * and a thread's `send` call it, and only when they are given the graph itself and not its name.
   */
  prepareInput?: (input: NoInfer<Input>) => Awaitable<NoInfer<Input>>;
  /** What the graph is for. */
  description?: string;
  /** The schema of the context that a run must be started with. */
  context?: z.ZodType<Context> | { [K in keyof Context]: z.ZodType<Context[K]> };
  /** The run's result, in place of the whole state: a function of the state, or a schema that picks from it. */
  output?: z.ZodType<Output> | ((state: StateFrom<S>) => Awaitable<Output>);
  /** The most steps that a run may take, 100 unless set. */
  maxSteps?: number;
  /** How long a run may take in all. Past that it is cancelled and compensated, with `DEADLINE_EXCEEDED`. */
  deadline?: Duration;
  /** Around its runs and nodes, those of its subgraphs too. */
  middleware?: MiddlewareList;
  /** What a worker opens before it serves this graph, checks for `/readyz`, and closes when it stops. */
  resources?: readonly Resource[];
  /** What a failure leads to, for each node that has no policy of its own. */
  onError?: ErrorPolicy<unknown, NodeResult<NoInfer<S>, never>, RunContext & NoInfer<Context>>;
  /** The version of the state's meaning, 1 unless set. Raise it to have `migrate` called. */
  version?: number;
  /** Brings a thread's, fork's or resumed run's state up to date when it has an older version or no longer fits. */
  migrate?: (state: Record<string, unknown>, fromVersion: number) => Awaitable<Record<string, unknown>>;
}

export interface Breakpoints<Node extends string = string> {
  /** Pause before a step that would run any of these. */
  interruptBefore?: readonly Node[];
  /** Pause after a step that ran any of these. */
  interruptAfter?: readonly Node[];
}

export const PRIORITY: Rule = [(value) => COUNT[0](value) && Number(value) <= 5, 'a whole number from 1 (first) to 5'];
export const BREAKPOINT_RULES = { interruptBefore: NAMES, interruptAfter: NAMES };

const RULES = {
  state: OBJECT,
  input: SCHEMA,
  prepareInput: FUNCTION,
  description: TEXT,
  context: OBJECT,
  output: either(FUNCTION, SCHEMA),
  maxSteps: COUNT,
  deadline: DURATION,
  version: COUNT,
  migrate: FUNCTION,
  middleware: MIDDLEWARE,
  resources: RESOURCES,
  onError: POLICY,
};

type Settings = Omit<Definition, 'name' | 'nodes' | 'edges' | 'routers' | keyof Breakpoints>;

/** A graph's options in the form that a definition holds, and what is wrong with them. */
export function readGraphOptions(given: object | undefined): { settings: Settings; problems: string[] } {
  const problems = optionProblems('The graph', given ?? {}, RULES, ['state']);
  const { state, context, ...rest } = (given ?? {}) as Partial<Settings> & { state?: object };
  const channels: Record<string, Channel> = {};
  for (const [key, declared] of Object.entries((isSchema(state) && 'shape' in state ? state.shape : state) ?? {})) {
    const channel = toChannel(declared);
    if (!channel) problems.push(`State key "${key}" must be a zod 4 schema, or append(), sum(), merge() or reduce().`);
    else if (channel.kind === 'custom' && typeof channel.reducer !== 'function') {
      problems.push(`State key "${key}": write reduce(schema, reducer, initial).`);
    } else Object.defineProperty(channels, key, { value: channel, enumerable: true });
  }
  return {
    problems,
    settings: {
      ...rest,
      channels,
      context: context && (isSchema(context) ? context : z.object(context)),
      maxSteps: rest.maxSteps ?? 100,
      version: rest.version ?? 1,
    },
  };
}
