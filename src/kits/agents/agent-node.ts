import { checkOptions, FLAG, FUNCTION, TEXT } from '../../base/option-rules.ts';
import type { AgentState } from './agent-options.ts';
import { outputOrAnswer } from './loop/graph-tool.ts';
import type { Message, MessageInput } from './messages/message.ts';

export interface AgentNodeOptions<State, Key> {
  /** Whether the agent sees the parent's `messages`. It does unless this is `false`. */
  seesConversation?: boolean;
  /** A message for the agent, after the conversation if it sees that. */
  prompt?(state: State): string;
  /** For an agent that takes a typed input. Its schema checks this when the node runs. */
  input?(state: State): unknown;
  /** The key that gets the agent's typed output, or else its answer. */
  answerKey?: Key;
  /** Which of its messages join the parent's: its answer (the default, unless there is an `answerKey`), all, or none. */
  returns?: 'answer' | 'all' | 'none';
}

/**
 * Options for an agent as a node. Without them it shares the parent's `messages`, and all of its own come back.
 *
 * @example
 * .addNode('research', researcher, agentNode({ seesConversation: false, prompt: (s) => s.topic, answerKey: 'notes' }))
 */
export function agentNode<State, const Key extends keyof State & string = never>(
  options: AgentNodeOptions<State, Key>,
): {
  types?: { state: State };
  input(state: NoInfer<State>): { messages: MessageInput[] };
  output(result: AgentState, state: NoInfer<State>): undefined;
} {
  const RETURNS = ['answer', 'all', 'none'];
  checkOptions('agentNode()', options, {
    seesConversation: FLAG,
    prompt: FUNCTION,
    input: FUNCTION,
    answerKey: TEXT,
    returns: [(value) => RETURNS.includes(String(value)), '"answer", "all" or "none"'],
  });
  const { seesConversation = true, prompt, answerKey, returns = answerKey ? 'none' : 'answer' } = options;
  const conversation = (state: State): Message[] =>
    (seesConversation && (state as { messages?: Message[] }).messages) || [];
  return {
    input: (state) => ({
      ...(options.input && { input: options.input(state) }),
      messages: [...conversation(state), ...(prompt ? [{ role: 'user', content: prompt(state) } as const] : [])],
    }),
    output({ messages, answer, output }, state) {
      const seen = new Set(conversation(state).map(({ id }) => id));
      const own = messages.filter(({ id }) => !seen.has(id));
      const last = own.findLast(({ role }) => role === 'assistant');
      // An answer that the model went on with after its output limit is spread over several messages.
      const whole = last && answer?.endsWith(last.content) && answer !== last.content;
      const final = answer === undefined || !last ? [] : [whole ? { ...last, content: answer } : last];
      const update = {
        ...(answerKey && { [answerKey]: outputOrAnswer({ messages, answer, output }) }),
        ...(returns !== 'none' && { messages: returns === 'all' ? own : final }),
      };
      // The key is checked by name here, and its value by the parent's schema when it is written.
      return update as never;
    },
  };
}
