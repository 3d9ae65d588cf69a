import { hasKind, KIND } from '../brand.ts';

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
}): Command<Update, NoInfer<Name>> {
  // Without `NoInfer`, a caller whose `ends` are not yet known would widen `END` to any text.
  return { ...parts, [KIND]: 'command' };
}

export function isCommand(value: unknown): value is Command {
  return hasKind(value, 'command');
}

export interface Send<Node extends string = string, Input = unknown> {
  readonly [KIND]: 'send';
  readonly node: Node;
  readonly input: Input;
}

/**
 * A task for the next step that runs `node` on `input` in place of the state. Return a list of them to fan out.
 *
 * @example
 * .addConditionalEdges(START, (state) => state.files.map((file) => send('read', { file })), ['read'])
 */
export function send<const Node extends string, Input>(node: Node, input: Input): Send<Node, Input> {
  return { [KIND]: 'send', node, input };
}

export function isSend(value: unknown): value is Send {
  return hasKind(value, 'send');
}

/** As much of a neverthrow `Result` as Perdure needs, so that any version of that library will do. */
export type ResultOf<Value> = { isOk(): boolean; value: Value } | { isOk(): boolean; error: unknown };

/** What a node returned, or the value in its `Result`. The error in one is thrown. */
export function unwrap(returned: unknown): unknown {
  const result = returned as
    | Partial<{ isOk: unknown; isErr: unknown; value: unknown; error: unknown }>
    | null
    | undefined;
  if (typeof result?.isOk !== 'function' || typeof result.isErr !== 'function') return returned;
  if (result.isOk()) return result.value;
  throw result.error;
}
