import type { Graph } from '../../graph/graph.ts';

/** A `StateGraph` whose nodes are known only at run time, so that their names cannot be checked by type. */
export interface Builder {
  addNode(name: string, body: unknown, options?: object): Builder;
  addHumanNode(name: string, options: object): Builder;
  addEdge(from: string, to: string): Builder;
  addConditionalEdges(from: string, router: unknown, targets: object): Builder;
  compile(): Graph;
}
