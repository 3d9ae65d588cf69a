import type { z } from 'zod';
import type { Duration } from '../../base/duration.ts';
import type { NodeContext, RunContext } from '../../graph/context/node-context.ts';
import type { PassedOptions } from '../../graph/generated-graph.ts';
import type { Graph } from '../../graph/graph.ts';
import type { ErrorPolicy } from '../../graph/nodes/error-policy.ts';
import type { RetryPolicy } from '../../graph/nodes/node-options.ts';
import type { Awaitable, InputFrom, StateFrom, StateShape, UpdateFrom } from '../../graph/state/state-types.ts';
import type { Overwrite, Removal } from '../../graph/state/update.ts';
import type { Knowledge } from './knowledge.ts';
import type { Message, MessageInput } from './messages/message.ts';
import type { Model } from './models/model.ts';
import type { ModelRequest, ModelResponse } from './models/stream-model.ts';
import type { Tool } from './tools/tool.ts';
import type { OutputSetting } from './typed-output.ts';

/** An agent's state, which is also its run's result. Keys that begin with `agent` are the loop's own. */
export interface AgentState<Input = unknown, Output = unknown> {
  messages: Message[];
  /** The typed input that it was last given. */
  input?: Input;
  /** Its answer to the latest request, and that answer's typed output. It has neither if it stopped before answering. */
  answer?: string;
  output?: Output;
  /** Set when the model's output limit cut the answer off. */
  truncated?: boolean;
  /** What a parent agent or team lets it use of their budget. */
  agentAllowance?: unknown;
}

export type AgentUpdate = { messages?: MessageInput[] | Overwrite<Message[]> | Removal<string> };

/** An agent with no keys of the user's own. */
export type NoState = Record<never, never>;

/** The `ctx` of a tool, a hook or any other function of an agent. `S` is the `state` that was declared. */
export interface AgentContext<S = StateShape, Context = unknown> extends NodeContext<RunContext & Context> {
  /** The agent's state as it was when this call began. The call's own updates are not in it. */
  readonly state: Readonly<AgentState & StateFrom<S>>;
  /** Writes to the declared keys, through their channels, if this call succeeds. */
  update(update: UpdateFrom<S>): void;
}

/** A graph that answers messages. It is a node, a thread or another agent's tool as it is. */
export type Agent<Input = never, Output = unknown, Given = Input, S = NoState> = Graph<{
  input: { messages?: MessageInput[]; input?: Given } & InputFrom<S>;
  state: AgentState<Input, Output> & StateFrom<S>;
  update: AgentUpdate & UpdateFrom<S>;
  output: AgentState<Input, Output> & StateFrom<S>;
  context: unknown;
  /** Not only approvals: a graph that is a tool may ask for anything. */
  answer: unknown;
  node: string;
}>;

type AnyAgent = Agent<unknown>;
type FromState<Input, Result, S, Context> = (
  state: AgentState<Input> & StateFrom<S>,
  ctx: AgentContext<S, Context>,
) => Awaitable<Result>;

/** Limits on one request: a run, or a turn of a thread. Sub-agents' use counts. */
export interface Budget {
  /** Model calls. Unless it is set, the agent may make 10 of its own, whatever its sub-agents make. */
  turns?: number;
  toolCalls?: number;
  /** Input and output together. Like `cost`, it is checked before each model call, so the last can pass it. */
  tokens?: number;
  /** By the models' `price`. */
  cost?: number;
  /** From the start of the request, waits for approval included. */
  time?: Duration;
}

/** Code at the points of an agent's loop. Each runs in the activity that it belongs to, and is retried with it. */
export interface AgentHooks<Input = unknown, S = NoState, Context = unknown> {
  // biome-ignore-start lint/suspicious/noConfusingVoidType: a hook with no `return` gives void
  beforeAgent?: FromState<Input, (AgentUpdate & UpdateFrom<S>) | void, S, Context>;
  afterAgent?: FromState<Input, (AgentUpdate & UpdateFrom<S>) | void, S, Context>;
  /** Each may return another request or response. */
  beforeModel?(request: ModelRequest, ctx: AgentContext<S, Context>): Awaitable<ModelRequest | void>;
  afterModel?(response: ModelResponse, ctx: AgentContext<S, Context>): Awaitable<ModelResponse | void>;
  // biome-ignore-end lint/suspicious/noConfusingVoidType: the hooks below must return
  /** Each may change what goes in or comes out, call `next` again, or answer without it. */
  aroundModel?(
    request: ModelRequest,
    next: (request: ModelRequest) => Promise<ModelResponse>,
    ctx: AgentContext<S, Context>,
  ): Awaitable<ModelResponse>;
  aroundTool?(
    call: { name: string; input: unknown },
    next: (input: unknown) => Promise<unknown>,
    ctx: AgentContext<S, Context>,
  ): unknown;
}

/** One job of an agent: a plain function whose result is the answer, or a model loop with instructions and tools added. */
export type Skill<Input = unknown, S = NoState, Context = unknown> = { name: string; description: string } & (
  | { run: FromState<Input, unknown, S, Context> }
  | { instructions?: string | FromState<Input, string, S, Context>; tools?: readonly (Tool | Graph)[] }
);

export interface AgentOptions<Input = never, Output = never, Given = Input, S = NoState, Context = unknown>
  extends PassedOptions {
  name: string;
  /** Keys of your own, as in a graph's `state`. Tools, hooks and instructions have them as `ctx.state` and `ctx.update`. */
  state?: S;
  /** The schema of the context that a run must be started with. It types `ctx.context`. */
  context?: z.ZodType<Context>;
  /** It may be left out if all the agent's skills are plain functions. */
  model?: Model;
  /** Each is tried once, in order, when the model has failed for good. */
  fallbackModels?: readonly Model[];
  instructions?: string | FromState<NoInfer<Input>, string, NoInfer<S>, NoInfer<Context>>;
  tools?: readonly (Tool | Graph)[];
  knowledge?: readonly Knowledge[];
  skills?: readonly Skill<NoInfer<Input>, NoInfer<S>, NoInfer<Context>>[];
  /** Names the skill for a request. Where it is not given, or gives `undefined`, the model chooses. */
  chooseSkill?: FromState<NoInfer<Input>, string | undefined, NoInfer<S>, NoInfer<Context>>;
  /** The schema of `input`, which the agent then takes beside or in place of messages. */
  input?: z.ZodType<Input, Given>;
  /** The answer's schema, or a function of its text. An answer that is refused is asked for again, with the reason. */
  output?: OutputSetting<Output>;
  budget?: Budget;
  /** Asked after each round of tool calls. `true` ends the request there. */
  stopWhen?: FromState<NoInfer<Input>, boolean, NoInfer<S>, NoInfer<Context>>;
  /**
   * How much of a long conversation the model is sent; the state keeps all of it. A token is taken as four characters.
   * What is left out is dropped, or with `summarize`, replaced by the model's summary. A tool's result is cut at
   * `maxResultTokens`, 20,000 unless set, and the model is given a tool to read the rest with.
   */
  history?: { maxMessages?: number; maxTokens?: number; maxResultTokens?: number; summarize?: boolean };
  /**
   * For an answer that the model's output limit cut off. `keep`, the default, gives it with `truncated` set; `fail` fails
   * with `OUTPUT_TRUNCATED`; `continue` has the model go on, which costs a turn each time.
   */
  onTruncated?: 'keep' | 'fail' | 'continue';
  /** An agent that is asked to mend a call's arguments when they are not JSON and plain repair fails. */
  repair?: AnyAgent;
  /** The first is outermost. */
  hooks?: readonly AgentHooks<NoInfer<Input>, NoInfer<S>, NoInfer<Context>>[];
  /** For model calls: 5 attempts of 10 minutes unless set. */
  retry?: RetryPolicy;
  timeout?: Duration;
  /** As on a graph. A tool's failure goes back to the model, unless `onError` middleware decides otherwise. */
  onError?: Extract<ErrorPolicy, string> | { value: AgentUpdate & UpdateFrom<NoInfer<S>> };
}
