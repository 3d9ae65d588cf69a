import type { Definition, NodeDefinition } from '../graph/definition.ts';
import type { NodeContext } from '../graph/node-context.ts';
import type { WireObject } from '../values/wire.ts';
import type { Request } from '../workflows/protocol/request.ts';
import type { Limits } from '../workflows/steps/limits.ts';

/** All that an action needs to run user code, with no Temporal in it. Its blob references are resolved. */
export interface Job<R extends Request = Request, N extends NodeDefinition | undefined = NodeDefinition | undefined> {
  graph: Definition;
  node: N;
  request: R;
  /** The state as the run holds it. Empty when the request gave none. */
  stored: WireObject;
  /** The same, with the starting values of any keys that were added since the run began. */
  state: WireObject;
  ctx: NodeContext;
  limits: Limits;
}

/** An entry, less what the attempt that makes it adds. */
export type Draft<E> = E extends unknown ? Omit<E, 'at' | 'ms' | 'attempt' | 'emitted'> : never;
