import type { Definition } from '../definition.ts';
import { END, START } from '../definition.ts';
import { handlerOf } from '../nodes/error-policy.ts';

/** One way that a run can get from a node to another. */
export interface Link {
  from: string;
  to: string;
  kind: 'edge' | 'join' | 'choice' | 'error';
  label?: string;
}

export function linksOf({ edges, routers, nodes, onError }: Definition): Link[] {
  return [
    ...edges.flatMap(({ from, to }) =>
      from.map((one): Link => ({ from: one, to, kind: from.length > 1 ? 'join' : 'edge' })),
    ),
    ...routers.flatMap(({ from, targets }) =>
      [...targets].map(([key, to]): Link => ({ from, to, kind: 'choice', ...(key !== to && { label: key }) })),
    ),
    ...nodes.flatMap(({ name, ends }) =>
      (Array.isArray(ends) ? ends : []).map((to): Link => ({ from: name, to, kind: 'choice' })),
    ),
    ...nodes.flatMap((node): Link[] => {
      const to = handlerOf(node.onError ?? onError);
      return to === undefined || (to === node.name && !node.onError)
        ? []
        : [{ from: node.name, to, kind: 'error', label: 'error' }];
    }),
  ];
}

/** For a node, everything that one link or more can lead to. */
function reachability(graph: Definition): (from: string) => Set<string> {
  const next = new Map<string, string[]>();
  for (const { from, to } of linksOf(graph)) next.set(from, [...(next.get(from) ?? []), to]);
  return (from) => {
    const reached = new Set(next.get(from));
    for (const name of reached) for (const to of next.get(name) ?? []) reached.add(to);
    return reached;
  };
}

export function unreachableNodes(graph: Definition): string[] {
  const reached = reachability(graph)(START);
  return graph.nodes.map(({ name }) => name).filter((name) => !reached.has(name));
}

/** Groups of nodes that can all lead to one another. Single paths are not listed: there can be exponentially many. */
export function cyclesOf(graph: Definition): string[][] {
  const reach = reachability(graph);
  const reached = new Map(graph.nodes.map(({ name }) => [name, reach(name)]));
  const names = [...reached.keys()];
  return names
    .map((a) => names.filter((b) => reached.get(a)?.has(b) && reached.get(b)?.has(a)))
    .filter((group, index) => group[0] === names[index]);
}

/** Nodes at which a branch can end: those that lead to `END`, or nowhere. */
export function terminalNodesOf(graph: Definition): string[] {
  const links = linksOf(graph);
  return graph.nodes
    .map(({ name }) => name)
    .filter((name) => {
      const exits = links.filter(({ from, kind }) => from === name && kind !== 'error');
      return exits.length === 0 || exits.some(({ to }) => to === END);
    });
}
