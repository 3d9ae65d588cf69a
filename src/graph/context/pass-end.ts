// A node that is suspended is left behind in mid-call, so none of its `finally` blocks runs. This is what a kit has in
// their place. The list is on the node's `ctx`, since the kit and the worker may each have their own copy of this package.
import { current } from './current-context.ts';

const CLEANUPS = Symbol.for('perdure.cleanups');
type WithCleanups = { [CLEANUPS]?: (() => void)[] };

/** Calls `cleanup` when the running node's function has ended or been left behind. */
export function atEndOfPass(cleanup: () => void): void {
  const ctx = current.getStore() as WithCleanups | undefined;
  if (ctx) ctx[CLEANUPS] = [...(ctx[CLEANUPS] ?? []), cleanup];
}

export function endPass(ctx: object): void {
  for (const cleanup of (ctx as WithCleanups)[CLEANUPS]?.splice(0) ?? []) cleanup();
}
