import type { Definition, NodeDefinition } from '../definition.ts';
import { END, START } from '../definition.ts';
import { type Link, linksOf, terminalNodesOf } from './topology.ts';

/** Names appear only as escaped labels, never as ids, so no name can be read as the diagram's own syntax. */
function layout(graph: Definition): { id: (name: string) => string; links: Link[] } {
  const ids = new Map([[START, 'entry'], [END, 'exit'], ...graph.nodes.map(({ name }, i) => [name, `n${i}`] as const)]);
  const links = linksOf(graph);
  const deadEnds = terminalNodesOf(graph).filter(
    (name) => !links.some(({ from, kind }) => from === name && kind !== 'error'),
  );
  return {
    id: (name) => ids.get(name) ?? '',
    links: [...links, ...deadEnds.map((from): Link => ({ from, to: END, kind: 'edge' }))],
  };
}

function labelOf(node: NodeDefinition, quote: (text: string) => string): string {
  return quote(node.name) + (node.defer ? ' (deferred)' : '');
}

function escapeWith(entity: (code: number) => string): (text: string) => string {
  return (text) => text.replace(/[^\p{L}\p{N} _.-]|(?<=[_.-])[_.-]/gu, (char) => entity(char.codePointAt(0) ?? 32));
}

export function toMermaid(graph: Definition): string {
  const { id, links } = layout(graph);
  const quote = escapeWith((code) => `#${code};`);
  const shapes = { function: ['[', ']'], human: ['{{', '}}'], graph: ['[[', ']]'] } as const;
  const arrows = { edge: '-->', join: '==>', choice: '-.->', error: '-.->' } as const;
  return [
    'flowchart TD',
    '  entry(["START"])',
    ...graph.nodes.map((node) => `  ${id(node.name)}${shapes[node.kind].join(`"${labelOf(node, quote)}"`)}`),
    '  exit(["END"])',
    ...links.map(
      ({ from, to, kind, label }) => `  ${id(from)} ${arrows[kind]}${label ? `|"${quote(label)}"|` : ''} ${id(to)}`,
    ),
    '',
  ].join('\n');
}

export function toPlantUML(graph: Definition): string {
  const { id, links } = layout(graph);
  const quote = escapeWith((code) => `<U+${code.toString(16).toUpperCase().padStart(4, '0')}>`);
  const notes = { function: '', human: ' <<human>>', graph: ' <<subgraph>>' } as const;
  const arrows = { edge: '-->', join: '-[bold]->', choice: '-[dashed]->', error: '-[dotted]->' } as const;
  const end = (name: string): string => (name === START || name === END ? '[*]' : id(name));
  return [
    '@startuml',
    'hide empty description',
    ...graph.nodes.map((node) => `state "${labelOf(node, quote)}" as ${id(node.name)}${notes[node.kind]}`),
    ...links.map(
      ({ from, to, kind, label }) => `${end(from)} ${arrows[kind]} ${end(to)}${label ? ` : ${quote(label)}` : ''}`,
    ),
    '@enduml',
    '',
  ].join('\n');
}
