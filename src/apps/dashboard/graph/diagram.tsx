import type { VNode } from 'preact';
import { useEffect, useId, useMemo, useRef, useState } from 'preact/hooks';
import { START } from '../../../graph/definition.ts';
import type { GraphInfo } from '../api/shapes.ts';
import { Empty } from '../ui/empty.tsx';
import { count } from '../ui/words.ts';
import { DiagramNode } from './diagram-node.tsx';
import { layOut } from './lay-out.ts';
import type { Lights } from './lights.ts';

interface Props {
  graph: GraphInfo;
  lights?: Lights;
  chosen?: string;
  onChoose?(node: string | undefined): void;
}

/** A drawing that would have to shrink further than this scrolls instead. */
const LEAST_SCALE = 0.7;

/** Placing more than this may hold up the page for seconds. */
const MOST_EDGES = 200;

export function Diagram(props: Props): VNode {
  const { nodes, edges } = props.graph;
  const [asked, setAsked] = useState(false);
  if (asked || edges.length <= MOST_EDGES) return <Drawing {...props} />;
  return (
    <Empty icon="graph" title={`${count(nodes.length, 'node')} and ${count(edges.length, 'edge')}`}>
      <p>A graph of this size may take a while to draw.</p>
      <button type="button" onClick={() => setAsked(true)}>
        Draw it
      </button>
    </Empty>
  );
}

function Drawing({ graph, lights, chosen, onChoose }: Props): VNode {
  const { width, height, nodes, ends, edges } = useMemo(() => layOut(graph, measurer()), [graph]);
  const id = useId();
  const drawn = edges.map((edge) => ({ edge, look: lights?.took(edge) ? 'taken' : 'untaken' }));

  // A drawing that scrolls follows the run. `scrollIntoView` would move the page too.
  const frame = useRef<HTMLElement>(null);
  const active = nodes.find(({ name }) => (lights?.of(name)?.status ?? 'completed') !== 'completed') ?? ends[0];
  useEffect(() => {
    const element = frame.current;
    if (!element || !active) return;
    const { scrollWidth, scrollHeight, clientWidth, clientHeight } = element;
    element.scrollTo(
      (active.x / width) * scrollWidth - clientWidth / 2,
      (active.y / height) * scrollHeight - clientHeight / 2,
    );
  }, [active]);

  const size = {
    maxWidth: `${width}px`,
    minWidth: `${width * LEAST_SCALE}px`,
    minHeight: `${height * LEAST_SCALE}px`,
  };
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it.
    <section ref={frame} class="diagram" aria-label={`The graph ${graph.name}`} tabIndex={0}>
      {/* biome-ignore lint/a11y/noSvgWithoutTitle: the section names it, and each node names itself. */}
      <svg viewBox={`0 0 ${width} ${height}`} style={size}>
        <defs>
          {['taken', 'untaken'].map((look) => (
            <marker
              key={look}
              id={id + look}
              class={look}
              orient="auto"
              refX="6"
              overflow="visible"
              markerUnits="userSpaceOnUse"
            >
              <path d="M0-3.5L6.5 0 0 3.5z" />
            </marker>
          ))}
        </defs>
        {drawn.map(({ edge: { kind, path }, look }, index) => (
          <path key={index} class={`edge ${look}`} data-kind={kind} d={path} marker-end={`url(#${id}${look})`} />
        ))}
        {edges.map(
          ({ caption }, index) =>
            caption && (
              <text key={index} class="edge-label" x={caption.x} y={caption.y}>
                {caption.text}
              </text>
            ),
        )}
        {ends.map(({ name, x, y, width, height }) => (
          <g key={name} class="endpoint" transform={`translate(${x} ${y})`}>
            <rect x={-width / 2} y={-height / 2} width={width} height={height} rx={height / 2} />
            <text>{name === START ? 'Start' : 'End'}</text>
          </g>
        ))}
        {nodes.map((node) => (
          <DiagramNode
            key={node.name}
            node={node}
            light={lights?.of(node.name)}
            chosen={node.name === chosen}
            onChoose={onChoose && (() => onChoose(node.name === chosen ? undefined : node.name))}
          />
        ))}
      </svg>
    </section>
  );
}

function measurer(): (text: string) => number {
  const canvas = document.createElement('canvas').getContext('2d');
  if (canvas) canvas.font = `600 13px ${getComputedStyle(document.body).fontFamily}`;
  return (text) => canvas?.measureText(text).width ?? text.length * 8;
}
