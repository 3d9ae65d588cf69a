import type { z } from 'zod';
import type { Duration } from '../base/duration.ts';
import type { CompensationContext, NodeContext, RunContext } from './context/node-context.ts';
import type { ErrorPolicy } from './nodes/error-policy.ts';
import type { MiddlewareList } from './nodes/middleware.ts';
import type { AnswerContext, QuestionOption, RetryPolicy, Roles, TaskOptions } from './nodes/node-options.ts';
import type { Resource } from './nodes/resource.ts';
import type { IfIncomplete } from './plan.ts';
import type { Escalation } from './questions/question.ts';
import type { Channel } from './state/channels.ts';

/** Where a run begins. An edge from `START` is an entry point. */
export const START = '__start__';
/** Where a branch ends. */
export const END = '__end__';

export type Start = typeof START;
export type End = typeof END;

export type UserFunction = (input: unknown, ctx: NodeContext) => unknown;

interface NodeBase extends TaskOptions {
  name: string;
  race?: string;
  retry?: RetryPolicy;
  defaultAttempts?: number;
  onError?: ErrorPolicy;
  /** For kits: a send to it carries the state too, which `factsOf` gives. */
  sendsSeeState?: boolean;
}

export interface FunctionNode extends NodeBase {
  kind: 'function';
  run: UserFunction;
  input?: z.ZodType;
  timeout?: Duration;
  heartbeatTimeout?: Duration;
  local?: boolean;
  steeredBy?: readonly string[];
  compensate?: (input: unknown, ctx: CompensationContext) => unknown;
}

export interface HumanNode extends NodeBase {
  kind: 'human';
  input?: z.ZodType;
  ask: string | UserFunction;
  data?: UserFunction;
  options?: readonly QuestionOption[] | ((input: unknown) => readonly QuestionOption[]);
  answer?: z.ZodType;
  form?: (input: unknown) => Record<string, unknown>;
  roles?: Roles<unknown>;
  apply: (input: unknown, answer: unknown, ctx: AnswerContext<RunContext>) => unknown;
  timeout?: Duration | UserFunction;
  onTimeout?: UserFunction;
  remind?: Duration;
  escalate?: Escalation;
}

export interface SubgraphNode extends NodeBase {
  kind: 'graph';
  graph: Definition;
  input?: UserFunction;
  output?: (result: unknown, input: unknown, ctx: NodeContext) => unknown;
}

export type NodeDefinition = FunctionNode | HumanNode | SubgraphNode;
export type NodeKind = NodeDefinition['kind'];

export interface Edge {
  /** Several make a join. */
  from: readonly string[];
  to: string;
  ifIncomplete?: IfIncomplete;
}

export interface Router {
  from: string;
  route: UserFunction;
  /** From what the router returns to the node that this means. */
  targets: ReadonlyMap<string, string>;
}

/** A graph with its code and without its types: what a worker serves. */
export interface Definition {
  name: string;
  description?: string;
  channels: Readonly<Record<string, Channel>>;
  input?: z.ZodType;
  prepareInput?: (input: unknown) => unknown;
  context?: z.ZodType;
  output?: z.ZodType | ((state: unknown) => unknown);
  maxSteps: number;
  deadline?: Duration;
  version: number;
  migrate?: (state: Record<string, unknown>, from: number) => unknown;
  middleware?: MiddlewareList;
  resources?: readonly Resource[];
  onError?: ErrorPolicy;
  nodes: readonly NodeDefinition[];
  edges: readonly Edge[];
  routers: readonly Router[];
  interruptBefore: readonly string[];
  interruptAfter: readonly string[];
}

/** A graph and every graph inside it, each once. */
export function withSubgraphs(graphs: readonly Definition[]): Definition[] {
  const all = new Set(graphs);
  for (const graph of all) for (const node of graph.nodes) if (node.kind === 'graph') all.add(node.graph);
  return [...all];
}
