// What the worker knows of a task and tells only the kits. It is on the task's `ctx` under a registered symbol, since the
// kit and the worker may each have their own copy of this package.
import type { WireObject } from '../../base/values/wire.ts';

interface TaskFacts {
  /** Empty for a send, unless its node has routers or `sendsSeeState`. */
  state: WireObject;
  /** Whether its run is a subgraph, whose writes are made again in its parent. */
  nested: boolean;
  /** Whether there is a blob store for large values. */
  blobs: boolean;
}

const FACTS = Symbol.for('perdure.task');

export function tellFacts(ctx: object, facts: TaskFacts): void {
  Reflect.set(ctx, FACTS, () => facts);
}

export function factsOf(ctx: object): TaskFacts {
  return (ctx as { [FACTS]?: () => TaskFacts })[FACTS]?.() ?? { state: {}, nested: false, blobs: false };
}
