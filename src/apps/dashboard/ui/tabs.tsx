import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';

const MOVES: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1 };

interface Props {
  label: string;
  /** By name. Only the chosen one is drawn. */
  panels: Record<string, ComponentChildren>;
}

export function Tabs({ label, panels }: Props): VNode {
  const names = Object.keys(panels);
  const [chosen, choose] = useState(0);
  const id = useId();
  const move = ({ key }: KeyboardEvent): void => {
    const next = (chosen + (MOVES[key] ?? 0) + names.length) % names.length;
    if (next === chosen) return;
    choose(next);
    document.getElementById(`${id}-${next}`)?.focus();
  };
  return (
    <div class="card">
      <div class="tabs" role="tablist" aria-label={label} onKeyDown={move}>
        {names.map((name, index) => (
          <button
            key={name}
            type="button"
            role="tab"
            id={`${id}-${index}`}
            aria-selected={index === chosen}
            aria-controls={id}
            tabIndex={index === chosen ? 0 : -1}
            onClick={() => choose(index)}
          >
            {name}
          </button>
        ))}
      </div>
      <div id={id} role="tabpanel" aria-labelledby={`${id}-${chosen}`}>
        {Object.values(panels)[chosen]}
      </div>
    </div>
  );
}
