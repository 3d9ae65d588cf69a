import type { NodeContext } from '../../graph/context/node-context.ts';

/** The `data` of the `data` events that agents and model calls put in `run.events()`. Their text comes as `text` events. */
export type AgentEvent =
  | { type: 'reasoning'; delta: string }
  /** A piece of a call's arguments, as the model writes them. */
  | { type: 'tool-call-delta'; id: string; name: string; delta: string }
  | { type: 'tool-call'; id: string; name: string; input: unknown }
  | { type: 'tool-result'; id: string; name: string; status: 'done' | 'failed' | 'rejected' }
  /** The typed output as far as it has been written, unchecked. */
  | { type: 'partial-output'; value: unknown }
  | { type: 'finish'; reason: string; model: string }
  | { type: 'skill'; name: string }
  | { type: 'knowledge'; name: string };

export function emitEvent(ctx: Pick<NodeContext, 'emit'>, event: AgentEvent): void {
  ctx.emit(event);
}
