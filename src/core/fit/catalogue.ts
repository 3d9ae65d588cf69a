import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Definition, END, type NodeDefinition, START, withSubgraphs } from '../../graph/definition.ts';
import { activityType } from '../../graph/plan.ts';
import { EDITS, REDUCERS } from '../protocol/names.ts';

/** The code behind one activity type: a node, or a part of its graph that stands where a node does. */
export interface Served {
  graph: Definition;
  name: string;
  node?: NodeDefinition;
}

/** By activity type, all that a worker serves. Subgraphs come with the graphs that hold them. */
export function catalogue(graphs: readonly Definition[]): Map<string, Served> {
  const served = new Map<string, Served>();
  for (const graph of withSubgraphs(graphs)) {
    const all: Served[] = [
      ...[START, END, REDUCERS, EDITS].map((name) => ({ graph, name })),
      ...graph.nodes.map((node) => ({ graph, name: node.name, node })),
    ];
    for (const one of all) {
      const type = activityType(graph.name, one.name);
      const other = served.get(type)?.graph.name;
      if (other !== undefined) {
        const clash = other === graph.name ? `are named "${other}"` : `would both run activities named "${type}"`;
        throw new PerdureError('INVALID_GRAPH', `Two different graphs on this worker ${clash}. Rename one.`);
      }
      served.set(type, one);
    }
  }
  return served;
}
