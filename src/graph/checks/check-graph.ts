import { suggest } from '../../base/errors/suggest.ts';
import { type Definition, withSubgraphs } from '../definition.ts';
import { linksOf, unreachableNodes } from '../diagrams/topology.ts';
import { END, START } from '../endpoints.ts';
import { nodeProblems } from './check-nodes.ts';

const MAX_NAME = 100;

/** Everything that is wrong with a graph's names, nodes and edges. */
export function graphProblems(graph: Definition): string[] {
  const names = graph.nodes.map(({ name }) => name);
  const graphNames = withSubgraphs([graph]).map(({ name }) => name);
  return [
    ...nameProblems('The graph name', graph.name),
    ...Object.keys(graph.channels).flatMap((key) => nameProblems('State key', key)),
    ...names.flatMap((name) => nameProblems('Node name', name)),
    ...repeated(names).map((name) => `Node "${name}" is added more than once.`),
    ...repeated(graphNames).map((name) => `Two different graphs in it are named "${name}". Rename one.`),
    ...graph.nodes.flatMap((node) => nodeProblems(node, graph)),
    ...linkProblems(graph, names),
    ...[...graph.interruptBefore, ...graph.interruptAfter].flatMap((name) => missing(name, names, 'a breakpoint')),
  ];
}

function nameProblems(what: string, name: unknown): string[] {
  if (typeof name !== 'string' || name.trim() === '') return [`${what} is blank or not text.`];
  // Temporal looks a workflow type up on an ordinary object, and would find what every object inherits.
  if (/^__|\.__|^\$+perdure$/.test(name) || name in Object.prototype)
    return [`${what} "${name}" is reserved. Choose another.`];
  if (name.length > MAX_NAME || /\p{Cc}/u.test(name)) {
    return [`${what} ${JSON.stringify(name)} must be one line of at most ${MAX_NAME} characters.`];
  }
  return [];
}

function linkProblems(graph: Definition, names: string[]): string[] {
  const links = linksOf(graph);
  const sources = new Set([...graph.edges.flatMap(({ from }) => from), ...graph.routers.map(({ from }) => from)]);
  return [
    ...[...sources].flatMap((from) => {
      if (from === END) return 'An edge cannot leave END.';
      return from === START ? [] : missing(from, names, "an edge's source");
    }),
    ...links.flatMap(({ from, to }) => {
      if (to === START) return `"${from}" leads to START, which nothing can. Lead to the first node.`;
      return to === END ? [] : missing(to, names, `a target of "${from}"`);
    }),
    ...graph.edges.flatMap(({ from, to, ifIncomplete = 'fail' }) => {
      if (from.length === 0 || repeated(from).length > 0) return `The join into "${to}" must list each source once.`;
      return ['fail', 'run', 'skip'].includes(ifIncomplete)
        ? []
        : `The join into "${to}": "ifIncomplete" must be "fail", "run" or "skip".`;
    }),
    ...graph.routers.flatMap(({ from, route }) =>
      typeof route === 'function' ? [] : `The router on "${from}" must be a function.`,
    ),
    ...graph.nodes.flatMap(({ name, ends }) =>
      ends?.length && sources.has(name) ? `Node "${name}" routes both by command ("ends") and by edges. Keep one.` : [],
    ),
    ...(sources.has(START)
      ? unreachableNodes(graph).map(
          (name) => `Node "${name}" is unreachable from START. Add an edge to it, or remove it.`,
        )
      : ['There is no entry point. Add one with addEdge(START, node) or addConditionalEdges(START, …).']),
  ];
}

function missing(name: string, names: string[], role: string): string[] {
  if (names.includes(name)) return [];
  return [`Node "${name}" does not exist, but is ${role}. ${suggest(String(name), names.map(String))}`];
}

function repeated(names: readonly string[]): string[] {
  return [...new Set(names.filter((name, index) => names.indexOf(name) !== index))];
}
