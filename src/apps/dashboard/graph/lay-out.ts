import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';
import { END, START } from '../../../graph/definition.ts';
import type { GraphInfo } from '../api/shapes.ts';

interface Box extends Point {
  width: number;
  height: number;
}

export type PlacedNode = GraphInfo['nodes'][number] & Box & { label: string };
type PlacedEdge = GraphInfo['edges'][number] & { path: string; caption?: Point & { text: string } };

interface Layout {
  width: number;
  height: number;
  nodes: PlacedNode[];
  ends: (Box & { name: string })[];
  edges: PlacedEdge[];
}

const NODE = { height: 48, leastWidth: 164, padding: 52 };
const ENDPOINT = { width: 56, height: 24 };
const LOOP_WIDTH = 26;
const MOST_CHARACTERS = 28;

/** Places a graph from top to bottom. `measure` gives the width of a text, and each box is given by its centre. */
export function layOut(graph: Pick<GraphInfo, 'nodes' | 'edges'>, measure: (text: string) => number): Layout {
  const dagre = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  dagre.setGraph({ nodesep: 20, edgesep: 16, ranksep: 30, marginx: LOOP_WIDTH, marginy: 8 });
  const ends = [START, END].filter((name) => graph.edges.some(({ from, to }) => from === name || to === name));
  // Dagre keeps nodes in plain objects, where a name such as "constructor" would be taken already.
  const ids = new Map([...ends, ...graph.nodes.map(({ name }) => name)].map((name, index) => [name, `n${index}`]));
  const id = (name: string): string => ids.get(name) ?? '';
  const boxOf = (name: string): Box => {
    const { x = 0, y = 0, width, height } = dagre.node(id(name));
    return { x, y, width, height };
  };

  for (const name of ends) dagre.setNode(id(name), { ...ENDPOINT });
  for (const { name } of graph.nodes) {
    const width = Math.max(NODE.leastWidth, Math.ceil(measure(clip(name))) + NODE.padding);
    dagre.setNode(id(name), { width, height: NODE.height });
  }
  for (const [index, { from, to, label }] of graph.edges.entries()) {
    const room = label ? { width: measure(clip(label)), height: 14, labelpos: 'c' as const } : {};
    if (from !== to) dagre.setEdge(id(from), id(to), room, `e${index}`);
  }
  layout(dagre);

  const { width = 0, height = 0 } = dagre.graph();
  return {
    width,
    height,
    nodes: graph.nodes.map((node) => ({ ...node, ...boxOf(node.name), label: clip(node.name) })),
    ends: ends.map((name) => ({ name, ...boxOf(name) })),
    edges: graph.edges.map((edge, index) => {
      if (edge.from === edge.to) return { ...edge, path: loopAt(boxOf(edge.from)) };
      const { points = [], x = 0, y = 0 } = dagre.edge(id(edge.from), id(edge.to), `e${index}`);
      return { ...edge, path: curveThrough(points), ...(edge.label && { caption: { x, y, text: clip(edge.label) } }) };
    }),
  };
}

function clip(text: string): string {
  const characters = [...text];
  return characters.length > MOST_CHARACTERS ? `${characters.slice(0, MOST_CHARACTERS - 1).join('')}…` : text;
}

function loopAt({ x, y, width }: Box): string {
  const right = x + width / 2;
  return `M${right} ${y - 10}c${LOOP_WIDTH} -14 ${LOOP_WIDTH} 34 0 20`;
}

/** A line that begins and ends on its points, and rounds those between. */
function curveThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0) return `M${x} ${y}`;
      if (!next) return points.length === 2 ? `L${x} ${y}` : '';
      const end = index === points.length - 2 ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
      return `Q${x} ${y} ${end.x} ${end.y}`;
    })
    .join('');
}
