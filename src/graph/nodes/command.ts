import { hasKind, KIND } from '../brand.ts';
import type { Send } from './send.ts';

export type Goto<Name extends string> = Name | Send<Name> | readonly (Name | Send<Name>)[];

export interface Command<Update = unknown, Name extends string = string> {
  readonly [KIND]: 'command';
  readonly update?: Update;
  readonly goto?: Goto<Name>;
}

/**
 * A node's result that both writes to the state and says where to go. The node lists its targets in `ends`.
 *
 * @example
 * .addNode('triage', (state) => command({ update: { seen: true }, goto: state.urgent ? 'page' : END }), {
 *   ends: ['page', END],
 * })
 */
export function command<Update = never, const Name extends string = never>(parts: {
  update?: Update;
  goto?: Goto<Name>;
}): Command<Update, Name> {
  return { ...parts, [KIND]: 'command' };
}

export function isCommand(value: unknown): value is Command {
  return hasKind(value, 'command');
}
