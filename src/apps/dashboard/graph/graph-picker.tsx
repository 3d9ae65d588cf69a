import type { VNode } from 'preact';
import type { GraphInfo } from '../api/shapes.ts';

interface Props {
  graphs: GraphInfo[];
  name: string;
  /** The words for choosing none, where that is allowed. */
  none?: string;
  onChoose(name: string): void;
}

export function GraphPicker({ graphs, name, none, onChoose }: Props): VNode {
  const names = new Set([...graphs.map((graph) => graph.name), ...(name ? [name] : [])]);
  return (
    <select class="short" aria-label="Graph" value={name} onChange={(event) => onChoose(event.currentTarget.value)}>
      {none && <option value="">{none}</option>}
      {[...names].map((one) => (
        <option key={one} value={one}>
          {one}
        </option>
      ))}
    </select>
  );
}
