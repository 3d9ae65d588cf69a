export type { Duration } from './base/duration.ts';
export type { ErrorCode, ErrorKind } from './base/errors/codes.ts';
export type { PerdureErrorOptions } from './base/errors/perdure-error.ts';
export { PerdureError } from './base/errors/perdure-error.ts';
export { contextHeaders, currentContext, requireTenant } from './graph/context/current-context.ts';
export {
  type AskOptions,
  defineSignal,
  type Signal,
  type StepContext,
  type WaitForOptions,
} from './graph/context/durable.ts';
export type { ExecuteActivityOptions, ExecuteChildOptions } from './graph/context/external.ts';
export type { NodeContext, RunContext } from './graph/context/node-context.ts';
export type { PutOptions, Store, StoreItem } from './graph/context/store.ts';
export { END, START } from './graph/definition.ts';
export type { Graph, GraphTypes } from './graph/graph.ts';
export type { Breakpoints, GraphOptions } from './graph/graph-options.ts';
export type { ErrorPolicy } from './graph/nodes/error-policy.ts';
export type { Middleware, NodeCall, RunInfo } from './graph/nodes/middleware.ts';
export { isPostponement } from './graph/nodes/middleware.ts';
export type {
  HumanNodeOptions,
  NodeOptions,
  QuestionOption,
  RetryPolicy,
  SubgraphOptions,
} from './graph/nodes/node-options.ts';
export type { Resource } from './graph/nodes/resource.ts';
export { type Command, command, type Send, send } from './graph/nodes/results.ts';
export type { Escalation, QuestionNotice } from './graph/questions/question.ts';
export { append, type Channel, merge, reduce, sum } from './graph/state/channels.ts';
export type { InputFrom, StateFrom, UpdateFrom } from './graph/state/state-types.ts';
export { type Overwrite, overwrite, type Removal, remove } from './graph/state/update.ts';
export { type NodeType, StateGraph } from './graph/state-graph.ts';
