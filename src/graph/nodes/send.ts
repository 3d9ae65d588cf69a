import { hasKind, KIND } from '../brand.ts';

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
