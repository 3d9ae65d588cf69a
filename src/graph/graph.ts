import { z } from 'zod';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { hasKind, KIND } from './brand.ts';
import type { Definition } from './definition.ts';
import { toMermaid, toPlantUML } from './diagrams/diagrams.ts';
import { cyclesOf, terminalNodesOf } from './diagrams/topology.ts';

/** The types that flow from a graph to its runs. */
export interface GraphTypes {
  input: unknown;
  state: unknown;
  update: unknown;
  output: unknown;
  context: unknown;
  /** What its questions take. */
  answer: unknown;
  node: string;
}

/** A checked graph, from `StateGraph.compile()`. A worker serves it, a client starts it, and it can be a node. */
export interface Graph<T extends GraphTypes = GraphTypes, _Name extends string = string> {
  readonly [KIND]: 'graph';
  /** The workflow type of its runs. */
  readonly name: string;
  readonly description?: string;
  /** What a run takes. A write to a custom reducer can be anything. */
  readonly inputSchema: z.ZodType;
  /** Each group of nodes that can lead back to themselves, in the order in which they were added. */
  cycles(): string[][];
  /** The nodes at which a branch can end. */
  terminalNodes(): string[];
  toMermaid(): string;
  toPlantUML(): string;
  /** Never set: it carries types, as in `NonNullable<typeof graph.types>['state']`. */
  readonly types?: T;
}

/**
 * A graph's name, where its type knows it. No member of `Graph` has that type, so graphs that differ only in their names
 * can still stand in for each other.
 */
export type GraphName<G> = G extends Graph<GraphTypes, infer Name> ? Name : never;

/** What may be given as an answer. A graph's type knows only its human nodes, so with none, `ctx.ask` decides. */
export type AnswerTo<T extends GraphTypes> = T['answer'] | ([T['answer']] extends [never] ? unknown : never);

export type TypesOf<G extends Graph> = NonNullable<G['types']>;

const DEFINITION = Symbol.for('perdure.definition');

export function toGraph<T extends GraphTypes>(definition: Definition): Graph<T> {
  const graph: Graph<T> = {
    [KIND]: 'graph',
    name: definition.name,
    description: definition.description,
    inputSchema: definition.input ?? inputSchemaOf(definition),
    cycles: () => cyclesOf(definition),
    terminalNodes: () => terminalNodesOf(definition),
    toMermaid: () => toMermaid(definition),
    toPlantUML: () => toPlantUML(definition),
  };
  return Object.defineProperty(graph, DEFINITION, { value: definition });
}

export function isGraph(value: unknown): value is Graph {
  return hasKind(value, 'graph');
}

export function definitionOf(graph: Graph): Definition {
  if (isGraph(graph) && DEFINITION in graph) return graph[DEFINITION] as Definition;
  throw new PerdureError('INVALID_GRAPH', 'Expected a compiled graph. Is a call to compile() missing?');
}

function inputSchemaOf({ channels }: Definition): z.ZodType {
  const keys = Object.entries(channels).map(([key, { kind, schema }]) => [
    key,
    kind === 'last' ? schema : (kind === 'custom' ? z.unknown() : schema).optional(),
  ]);
  return z.strictObject(Object.fromEntries(keys));
}
