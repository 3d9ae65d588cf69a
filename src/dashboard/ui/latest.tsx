import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { count } from './words.ts';

const AT_ONCE = 50;

interface Props<Item> {
  items: readonly Item[];
  noun: string;
  children(shown: Item[], offset: number): ComponentChildren;
}

/** Draws only the end of a list that may grow without bound, and more of it on request. */
export function Latest<Item>({ items, noun, children }: Props<Item>): VNode {
  const [most, setMost] = useState(AT_ONCE);
  const hidden = Math.max(0, items.length - most);
  return (
    <>
      {hidden > 0 && (
        <button type="button" class="link earlier" onClick={() => setMost(most * 2)}>
          Show more of the {count(hidden, `earlier ${noun}`)}
        </button>
      )}
      {children(items.slice(hidden), hidden)}
    </>
  );
}
