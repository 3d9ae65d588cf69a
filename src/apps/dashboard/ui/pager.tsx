import type { VNode } from 'preact';
import type { Pages } from '../api/use-pages.ts';

export function Pager({ pages: { number, next, previous } }: { pages: Pages<unknown> }): VNode | null {
  if (!next && !previous) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <button type="button" aria-disabled={!previous} onClick={previous}>
        Previous
      </button>
      <span>Page {number}</span>
      <button type="button" aria-disabled={!next} onClick={next}>
        Next
      </button>
    </nav>
  );
}
