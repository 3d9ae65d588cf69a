import { z } from 'zod';
import { mapRecord } from '../../../base/values/wire.ts';
import type { Definition } from '../../../graph/definition.ts';
import { END } from '../../../graph/definition.ts';
import { type Link, linksOf } from '../../../graph/diagrams/topology.ts';
import { definitionOf, toGraph } from '../../../graph/graph.ts';
import { jsonSchemaOf } from '../json-schema.ts';
import { SLICE_QUERY, sliceOf } from '../paging.ts';
import { route } from '../route.ts';
import { jsonObject, listOf, named } from '../schemas/named.ts';

const edgeSchema = z.object({
  from: z.string(),
  to: z.string(),
  kind: z.enum(['edge', 'conditional', 'command', 'error']),
  label: z.string().optional(),
});

export const graphSchema = named(
  'Graph',
  z.object({
    name: z.string(),
    description: z.string().optional(),
    inputSchema: jsonObject,
    stateSchema: jsonObject,
    contextSchema: jsonObject.optional(),
    chat: z.boolean().describe('Whether its state has a list of "messages".'),
    nodes: z.array(
      z.object({ name: z.string(), kind: z.enum(['node', 'human', 'subgraph']), graph: z.string().optional() }),
    ),
    edges: z.array(edgeSchema).describe('They begin at "__start__" and end at "__end__".'),
  }),
);

export const GRAPH_ROUTES = [
  route({
    name: 'listGraphs',
    method: 'GET',
    path: '/api/graphs',
    summary: 'The graphs that can be started',
    query: SLICE_QUERY,
    response: listOf('Graphs', graphSchema),
    handle: (scope, { query }) =>
      sliceOf(scope, [...scope.service.graphs.values()].map(definitionOf).map(describe), query),
  }),
  route({
    name: 'getGraph',
    method: 'GET',
    path: '/api/graphs/{graph}',
    summary: 'A graph or a subgraph, with its schemas, nodes and edges',
    response: graphSchema,
    handle: (scope, { graph }) => describe(scope.service.definitions.get(graph) ?? definitionOf(scope.graph(graph))),
  }),
];

function describe(graph: Definition): z.input<typeof graphSchema> {
  const { name, description, channels, context, nodes } = graph;
  return {
    name,
    description,
    inputSchema: jsonSchemaOf(toGraph(graph).inputSchema, 'input'),
    stateSchema: jsonSchemaOf(z.object(mapRecord(channels, ({ schema }) => schema)), 'output'),
    contextSchema: context && jsonSchemaOf(context, 'input'),
    chat: isChat(graph),
    nodes: nodes.map((node) =>
      node.kind === 'graph'
        ? { name: node.name, kind: 'subgraph', graph: node.graph.name }
        : { name: node.name, kind: node.kind === 'human' ? 'human' : 'node' },
    ),
    edges: edgesOf(graph),
  };
}

export function isChat({ channels: { messages } }: Definition): boolean {
  return messages?.kind === 'append' && messages.key === 'id';
}

/** A node with nothing after it gets an edge to the end, as in the diagrams. */
function edgesOf(graph: Definition): z.input<typeof edgeSchema>[] {
  const links = linksOf(graph);
  const kindOf = ({ from, kind }: Link): z.input<typeof edgeSchema>['kind'] => {
    if (kind !== 'choice') return kind === 'error' ? 'error' : 'edge';
    return graph.routers.some((router) => router.from === from) ? 'conditional' : 'command';
  };
  const deadEnds = graph.nodes.filter(({ name }) => !links.some(({ from, kind }) => from === name && kind !== 'error'));
  return [
    ...links.map((link) => ({ ...link, kind: kindOf(link) })),
    ...deadEnds.map(({ name }) => ({ from: name, to: END, kind: 'edge' as const })),
  ];
}
