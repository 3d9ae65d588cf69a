import type { z } from 'zod';
import type { Duration } from '../../base/duration.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import type { PassedOptions } from '../../graph/generated-graph.ts';
import type { Graph } from '../../graph/graph.ts';
import type { ErrorPolicy } from '../../graph/nodes/error-policy.ts';
import type { RetryPolicy } from '../../graph/nodes/node-options.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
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

/** A graph that answers messages. It is a node, a thread or another agent's tool as it is. */
export type Agent<Input = never, Output = unknown, Given = Input> = Graph<{
  input: { messages?: MessageInput[]; input?: Given };
  state: AgentState<Input, Output>;
  update: AgentUpdate;
  output: AgentState<Input, Output>;
  context: unknown;
  /** Not only approvals: a graph that is a tool may ask for anything. */
  answer: unknown;
  node: string;
}>;

type AnyAgent = Agent<unknown>;
type FromState<Input, Result> = (state: AgentState<Input>, ctx: NodeContext) => Awaitable<Result>;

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
export interface AgentHooks<Input = unknown> {
  // biome-ignore-start lint/suspicious/noConfusingVoidType: a hook with no `return` gives void
  beforeAgent?: FromState<Input, AgentUpdate | void>;
  afterAgent?: FromState<Input, AgentUpdate | void>;
  /** Each may return another request or response. */
  beforeModel?(request: ModelRequest, ctx: NodeContext): Awaitable<ModelRequest | void>;
  afterModel?(response: ModelResponse, ctx: NodeContext): Awaitable<ModelResponse | void>;
  // biome-ignore-end lint/suspicious/noConfusingVoidType: the hooks below must return
  /** Each may change what goes in or comes out, call `next` again, or answer without it. */
  aroundModel?(
    request: ModelRequest,
    next: (request: ModelRequest) => Promise<ModelResponse>,
    ctx: NodeContext,
  ): Awaitable<ModelResponse>;
  aroundTool?(
    call: { name: string; input: unknown },
    next: (input: unknown) => Promise<unknown>,
    ctx: NodeContext,
  ): unknown;
}

/** One job of an agent: a plain function whose result is the answer, or a model loop with instructions and tools added. */
export type Skill<Input = unknown> = { name: string; description: string } & (
  | { run: FromState<Input, unknown> }
  | { instructions?: string | FromState<Input, string>; tools?: readonly (Tool | Graph)[] }
);

export interface AgentOptions<Input = never, Output = never, Given = Input> extends PassedOptions {
  name: string;
  /** It may be left out if all the agent's skills are plain functions. */
  model?: Model;
  /** Each is tried once, in order, when the model has failed for good. */
  fallbackModels?: readonly Model[];
  instructions?: string | FromState<NoInfer<Input>, string>;
  tools?: readonly (Tool | Graph)[];
  knowledge?: readonly Knowledge[];
  skills?: readonly Skill<NoInfer<Input>>[];
  /** Names the skill for a request. Where it is not given, or gives `undefined`, the model chooses. */
  chooseSkill?: FromState<NoInfer<Input>, string | undefined>;
  /** The schema of `input`, which the agent then takes beside or in place of messages. */
  input?: z.ZodType<Input, Given>;
  /** The answer's schema, or a function of its text. An answer that is refused is asked for again, with the reason. */
  output?: OutputSetting<Output>;
  budget?: Budget;
  /** Asked after each round of tool calls. `true` ends the request there. */
  stopWhen?: FromState<NoInfer<Input>, boolean>;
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
  hooks?: readonly AgentHooks<NoInfer<Input>>[];
  /** For model calls: 5 attempts of 10 minutes unless set. */
  retry?: RetryPolicy;
  timeout?: Duration;
  /** As on a graph. A tool's failure goes back to the model, unless `onError` middleware decides otherwise. */
  onError?: Extract<ErrorPolicy, string> | { value: AgentUpdate };
}
