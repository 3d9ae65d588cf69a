import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { count } from './words.ts';

interface Props<Item> {
  items: readonly Item[];
  noun: string;
  /** Which end of the list is drawn. */
  keep: 'first' | 'last';
  atOnce?: number;
  children(shown: Item[], offset: number): ComponentChildren;
}

/** Draws only one end of a list that may grow without bound, and more of it on request. */
export function Some<Item>({ items, noun, keep, atOnce = 50, children }: Props<Item>): VNode {
  const [most, setMost] = useState(atOnce);
  const hidden = Math.max(0, items.length - most);
  const offset = keep === 'last' ? hidden : 0;
  const more = hidden > 0 && (
    <button type="button" class="link rest" onClick={() => setMost(most + Math.max(most, 20))}>
      {count(hidden, `${keep === 'last' ? 'earlier' : 'more'} ${noun}`)}
    </button>
  );
  return (
    <>
      {keep === 'last' && more}
      {children(items.slice(offset, offset + most), offset)}
      {keep === 'first' && more}
    </>
  );
}
