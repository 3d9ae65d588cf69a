import type { ComponentChildren, VNode } from 'preact';
import type { Resource } from '../api/use-resource.ts';
import { Empty } from './empty.tsx';
import { Icon } from './icon.tsx';

/** Shows a resource once it has come, and until then that it is loading or why it is not. */
export function Loaded<T>({ from, children }: { from: Resource<T>; children(data: T): ComponentChildren }): VNode {
  const { data, error, reload } = from;
  if (data !== undefined) return <>{children(data)}</>;
  if (!error) return <Loading>Loading…</Loading>;
  return (
    <Empty icon="failed" title={error.status === 404 ? 'Not found' : 'This could not be loaded'}>
      <p role="alert">{error.message}</p>
      <button type="button" onClick={reload}>
        Try again
      </button>
    </Empty>
  );
}

export function Loading({ children }: { children: string }): VNode {
  return (
    <p class="loading" role="status">
      <Icon name="running" />
      {children}
    </p>
  );
}
