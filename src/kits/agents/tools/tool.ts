import type { z } from 'zod';
import type { Duration } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import {
  checkOptions,
  DURATION,
  either,
  FLAG,
  FUNCTION,
  OBJECT,
  type Rule,
  SCHEMA,
  TEXT,
} from '../../../base/option-rules.ts';
import { hasKind, KIND } from '../../../graph/brand.ts';
import { current } from '../../../graph/context/current-context.ts';
import { type PartialContext, standaloneContext } from '../../../graph/context/standalone.ts';
import { MIDDLEWARE, type MiddlewareList } from '../../../graph/nodes/middleware.ts';
import type { RetryPolicy, Roles } from '../../../graph/nodes/node-options.ts';
import { ROLES } from '../../../graph/questions/question.ts';
import type { Awaitable, StateShape } from '../../../graph/state/state-types.ts';
import type { AgentContext } from '../agent-options.ts';
import { type JsonSchema, jsonSchemaOf } from '../json-schema.ts';
import { noState } from '../loop/own-state.ts';
import { strictSchema } from './strict-schema.ts';
import { admit, checkResult, executeTool, parseArguments } from './tool-steps.ts';

/** How a tool's calls are scheduled: the options of the node that runs it. */
export interface ToolScheduling {
  retry?: RetryPolicy;
  timeout?: Duration;
  taskQueue?: string;
  /** Such as `cache()` and `rateLimit()`. Under an agent, the input that it sees is the call's arguments. */
  middleware?: MiddlewareList;
}

export interface ToolOptions<Input = unknown, Output = unknown, Args = Input, S = StateShape> extends ToolScheduling {
  /** Letters, digits, `_` and `-`, 64 at most. */
  name: string;
  /** What it does and when to use it, for the model. */
  description: string;
  /** An object's schema. Its descriptions guide the model. */
  input: z.ZodType<Input, Args>;
  output?: z.ZodType<Output>;
  /** The keys that it uses of an agent's state. They type `ctx.state` and `ctx.update`, and the agent gets them too. */
  state?: S;
  /** In one reply, calls of such tools run one at a time and in order, each on the state that the last one left. */
  sequential?: boolean;
  execute(input: Input, ctx: AgentContext<S>): Awaitable<Output>;
  /** Arguments for when the caller gives none. */
  defaults?: NoInfer<Partial<Args>>;
  /** Asked before each call. `false`, or the reason as text, refuses it. */
  guard?(input: Input, ctx: AgentContext<S>): Awaitable<boolean | string>;
  /** By name, tests that a result must pass before anybody sees it. */
  checks?: Record<string, (output: NoInfer<Output>, ctx: AgentContext<S>) => Awaitable<boolean>>;
  /** Whether an agent must ask a person first. The answer is `true`, `false`, or the arguments to use. */
  needsApproval?: boolean | ((input: Input, ctx: AgentContext<S>) => Awaitable<boolean>);
  /** Who may give that approval, as a human node's `roles`. */
  approvalRoles?: Roles<Input>;
  /** Under an agent, a failure goes back to the model. With one of these policies it fails the run. */
  onError?: 'retry' | 'propagate';
  /** Shown with each call in the report, as is `version`. */
  metadata?: Record<string, unknown>;
  version?: string;
  /** What to use in its place. The model and the log are told. */
  deprecated?: string;
}

export interface Tool<Args = never, Output = unknown> {
  readonly [KIND]: 'tool';
  readonly name: string;
  readonly description: string;
  /** Give these to a node that calls it, as its options. */
  readonly scheduling: ToolScheduling;
  /**
   * Runs it with its defaults, guard and checks. Nobody is asked for approval: that is an agent's doing. What `ctx` leaves
   * out is that of the node that is running, or outside a run, a stand-in.
   */
  call(args: Args, ctx?: PartialContext & { state?: object; update?(update: never): void }): Promise<Output>;
  /** Its definition as an OpenAI function. */
  spec(options?: { strict?: boolean }): {
    type: 'function';
    function: { name: string; description: string; parameters: JsonSchema; strict?: true };
  };
}

export const NAME: Rule = [
  (name) => typeof name === 'string' && /^[A-Za-z_][\w-]{0,63}$/.test(name),
  'up to 64 letters, digits, "_" and "-" that begin with a letter or "_", as providers require',
];

export const SCHEDULING: Record<keyof ToolScheduling, Rule> = {
  retry: OBJECT,
  timeout: DURATION,
  taskQueue: NAME,
  middleware: MIDDLEWARE,
};

export const APPROVAL = { needsApproval: either(FLAG, FUNCTION), approvalRoles: either(ROLES, FUNCTION) };

const RULES: Record<keyof ToolOptions, Rule> = {
  name: NAME,
  description: TEXT,
  input: SCHEMA,
  output: SCHEMA,
  state: OBJECT,
  sequential: FLAG,
  execute: FUNCTION,
  defaults: OBJECT,
  guard: FUNCTION,
  checks: [
    (checks) => OBJECT[0](checks) && Object.values(checks as object).every(FUNCTION[0]),
    'an object of functions',
  ],
  ...APPROVAL,
  onError: [(policy) => policy === 'retry' || policy === 'propagate', '"retry" or "propagate"'],
  metadata: OBJECT,
  version: TEXT,
  deprecated: TEXT,
  ...SCHEDULING,
};

const OUTSIDE_AN_AGENT = {
  state: noState('Outside an agent, give the call { state }.'),
  update(): void {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      'Outside an agent there is no state to update. Give the call { update }.',
    );
  },
};

const OPTIONS = Symbol.for('perdure.tool');

/**
 * Something that an agent can do. Each call is an activity of its own.
 *
 * @throws `INVALID_CONFIGURATION` for a name or a schema that providers would refuse.
 * @example
 * const refund = tool({
 *   name: 'refund',
 *   description: 'Pays an order back.',
 *   input: z.object({ orderId: z.string() }),
 *   needsApproval: true,
 *   execute: ({ orderId }, ctx) => payments.refund(orderId, ctx.idempotencyKey),
 * });
 */
export function tool<Input, Output, Args, Defaulted extends keyof Args = never, S extends StateShape = StateShape>(
  options: ToolOptions<Input, Output, Args, S> & { defaults?: Record<Defaulted, unknown> },
): Tool<Omit<Args, Defaulted> & Partial<Args>, Output> {
  return defineTool(options as ToolOptions, undefined) as Tool<unknown, Output>;
}

/** @param shown The JSON Schema to show the model, for a tool from elsewhere whose `input` only checks. */
export function defineTool(options: ToolOptions, shown: JsonSchema | undefined): Tool<unknown> {
  const owner = `Tool "${options?.name}"`;
  checkOptions(owner, options, RULES, ['name', 'description', 'input', 'execute']);
  if (options.approvalRoles && options.needsApproval === undefined) {
    const message = `${owner} has "approvalRoles" but no "needsApproval", so nobody would be asked.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const { name, retry, timeout, taskQueue, middleware, defaults = {}, deprecated } = options;
  const parameters = { ...(shown ?? jsonSchemaOf(options.input, `The input of tool "${name}"`)) };
  if (parameters.type !== 'object') {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `${owner}: providers take only an object as "input". Wrap it in z.object().`,
    );
  }
  if (!shown) checkKeys(owner, parameters, defaults);
  if (Array.isArray(parameters.required))
    parameters.required = parameters.required.filter((key) => !Object.hasOwn(defaults, key));
  const description = deprecated ? `${options.description}\nDeprecated: ${deprecated}` : options.description;

  const made: Tool<unknown> = {
    [KIND]: 'tool',
    name,
    description,
    scheduling: { retry, timeout, taskQueue, middleware },
    call(args, given) {
      const ctx = {
        ...OUTSIDE_AN_AGENT,
        ...standaloneContext({ node: name }, current.getStore(), given),
      } as AgentContext;
      return current.run(ctx, async () => {
        const input = await parseArguments(options, args);
        await admit(options, input, ctx);
        return checkResult(options, await executeTool(options, input, ctx), ctx);
      });
    },
    spec: ({ strict } = {}) => ({
      type: 'function',
      function: strict
        ? { name, description, parameters: strictSchema(parameters, owner), strict }
        : { name, description, parameters: structuredClone(parameters) },
    }),
  };
  return Object.defineProperty(made, OPTIONS, { value: options });
}

function checkKeys(owner: string, { properties, additionalProperties }: JsonSchema, defaults: object): void {
  const keys = Object.keys(properties ?? {});
  const odd = keys.find((key) => !/^[\w.-]{1,64}$/.test(key));
  if (odd !== undefined) {
    const message = `${owner}: Anthropic refuses the argument name "${odd}". Use up to 64 letters, digits, "_", "." and "-".`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const stray = additionalProperties ? undefined : Object.keys(defaults).find((key) => !keys.includes(key));
  if (stray !== undefined) {
    const message = `${owner} has a default for "${stray}", which is not in its input. ${suggest(stray, keys)}`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
}

export function isTool(value: unknown): value is Tool {
  return hasKind(value, 'tool');
}

export function optionsOf(made: Tool): ToolOptions {
  return (made as Tool & { [OPTIONS]: ToolOptions })[OPTIONS];
}
