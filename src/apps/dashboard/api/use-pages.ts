import { useState } from 'preact/hooks';
import { withQuery } from './request.ts';
import { type Freshness, type Resource, useResource } from './use-resource.ts';

export interface Page<Item> {
  items: Item[];
  nextCursor?: string;
}

export interface Pages<Item> extends Resource<Page<Item>> {
  /** From 1. */
  number: number;
  next?: () => void;
  previous?: () => void;
}

export const PAGE_SIZE = 25;

/** One page of a list at a time. Another path or query starts again from the first. */
export function usePages<Item>(
  path: string,
  query: Record<string, string | undefined>,
  freshness: Freshness,
): Pages<Item> {
  const list = withQuery(path, query);
  const [trail, setTrail] = useState({ list, cursors: [] as string[] });
  const cursors = trail.list === list ? trail.cursors : [];
  const resource = useResource<Page<Item>>(
    withQuery(path, { ...query, limit: String(PAGE_SIZE), cursor: cursors.at(-1) }),
    freshness,
  );
  const cursor = resource.data?.nextCursor;
  return {
    ...resource,
    number: cursors.length + 1,
    next: cursor === undefined ? undefined : () => setTrail({ list, cursors: [...cursors, cursor] }),
    previous: cursors.length === 0 ? undefined : () => setTrail({ list, cursors: cursors.slice(0, -1) }),
  };
}
