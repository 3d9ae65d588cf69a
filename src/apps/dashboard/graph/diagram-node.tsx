import type { SVGAttributes, VNode } from 'preact';
import { Icon, type IconName } from '../ui/icon.tsx';
import type { PlacedNode } from './lay-out.ts';
import type { Light } from './lights.ts';

interface Props {
  node: PlacedNode;
  light?: Light;
  chosen: boolean;
  onChoose?(): void;
}

const UNLIT: Record<PlacedNode['kind'], { icon: IconName; caption?: string }> = {
  node: { icon: 'idle' },
  human: { icon: 'waiting', caption: 'Asks a person' },
  subgraph: { icon: 'graph', caption: 'Subgraph' },
};

const CHARACTER_WIDTH = 6.2;

export function DiagramNode({ node, light, chosen, onChoose }: Props): VNode {
  const { name, label, kind, x, y, width, height } = node;
  const caption = light?.caption ?? UNLIT[kind].caption;
  const asButton: SVGAttributes<SVGGElement> = {
    role: 'button',
    tabindex: 0,
    'aria-pressed': chosen,
    onClick: onChoose,
    onKeyDown(event) {
      if (event.key !== 'Enter' && event.key !== ' ') return;
      event.preventDefault();
      onChoose?.();
    },
  };
  return (
    <g
      class="node"
      data-status={light?.status}
      transform={`translate(${x - width / 2} ${y - height / 2})`}
      {...(onChoose && asButton)}
    >
      <title>{caption ? `${name}: ${caption}` : name}</title>
      <rect width={width} height={height} rx="9" />
      <Icon name={light?.status ?? UNLIT[kind].icon} x={12} y={height / 2 - 8} />
      <text class="name" x="37" y={height / 2 - (caption ? 8 : 0)}>
        {label}
      </text>
      {caption && (
        <text class="caption" x="37" y={height / 2 + 9}>
          {fit(caption, width)}
        </text>
      )}
    </g>
  );
}

/** Leaves off the last counts where there is no room for them. The node's title has them all. */
function fit(caption: string, width: number): string {
  const end = caption.lastIndexOf(' · ');
  return end > 0 && caption.length * CHARACTER_WIDTH > width - 44 ? fit(caption.slice(0, end), width) : caption;
}
