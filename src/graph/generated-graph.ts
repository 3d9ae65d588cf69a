import type { z } from 'zod';
import { OBJECT, type Rule, TEXT } from '../base/option-rules.ts';
import type { Graph } from './graph.ts';
import { MIDDLEWARE, type MiddlewareList } from './nodes/middleware.ts';
import { RESOURCES, type Resource } from './nodes/resource.ts';
import { StateGraph } from './state-graph.ts';

/** The options that agents, teams, pipelines and extractors pass on to the graph that they are. */
export interface PassedOptions {
  /** What it is for. An agent chooses it as a tool by this. */
  description?: string;
  /** The schema of the context that a run must be started with. */
  context?: z.ZodType;
  /** Around its runs and nodes. */
  middleware?: MiddlewareList;
  /** What a worker opens before it serves this, and closes when it stops. */
  resources?: readonly Resource[];
}

export const PASSED_RULES: Record<keyof PassedOptions, Rule> = {
  description: TEXT,
  context: OBJECT,
  middleware: MIDDLEWARE,
  resources: RESOURCES,
};

/** A `StateGraph` whose nodes are known only at run time, so that their names cannot be checked by type. */
export interface Builder {
  addNode(name: string, body: unknown, options?: object): Builder;
  addHumanNode(name: string, options: object): Builder;
  addEdge(from: string, to: string): Builder;
  addConditionalEdges(from: string, router: unknown, targets: object): Builder;
  compile(): Graph;
}

/** @param own The graph's other options, which are not the user's to set. */
export function builderFor<Typed = Builder>(
  { name, description, context, middleware, resources }: PassedOptions & { name: string },
  own: { state: object } & Record<string, unknown>,
): Typed {
  return new StateGraph(name, { description, context, middleware, resources, ...own } as never) as Typed;
}
