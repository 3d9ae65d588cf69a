import type { AgentOptions } from '../agent-options.ts';
import { isExpired, type Message } from '../messages/message.ts';
import { pairToolCalls, toText } from '../messages/pairing.ts';
import type { LoopState } from './state.ts';

type Limit = AgentOptions['history'];

const CHARACTERS_PER_TOKEN = 4;

/** The messages that no summary covers. System messages always stay. */
export function unsummarized({ messages, agentSummary: summary }: LoopState): Message[] {
  const from = summary ? messages.findIndex(({ id }) => id === summary.upTo) : 0;
  return pairToolCalls(
    messages.filter((message, index) => (index >= from || message.role === 'system') && !isExpired(message)),
  );
}

/**
 * Splits a conversation into what is too old to send and what is sent. A tool call stays with its results, and the newest
 * of those groups is always sent.
 */
export function split(messages: readonly Message[], limit: Limit, share = 1): { old: Message[]; recent: Message[] } {
  const { maxMessages = Number.POSITIVE_INFINITY, maxTokens = Number.POSITIVE_INFINITY } = limit ?? {};
  const talk = messages.filter(({ role }) => role !== 'system');
  let cut = talk.length;
  let size = 0;
  for (let index = talk.length - 1; index >= 0; index--) {
    const { role, content = '', toolCalls } = talk[index] ?? {};
    size += limit?.maxTokens ? content.length + (toolCalls ? toText(toolCalls).length : 0) : 0;
    const fits = talk.length - index <= maxMessages * share && size / CHARACTERS_PER_TOKEN <= maxTokens * share;
    if (!fits && cut < talk.length) break;
    if (role !== 'tool') cut = index;
  }
  // Half of an earlier exchange is of little use.
  if (cut > 0) cut += Math.max(0, talk.slice(cut).findIndex(isRequest));
  return { old: talk.slice(0, cut), recent: talk.slice(cut) };
}

/** What the model is sent. It begins with a user's message, as providers require, and keeps the request in sight. */
export function promptOf(state: LoopState, limit: Limit): Message[] {
  const all = unsummarized(state);
  const { recent } = split(all, limit);
  const first = state.messages.findIndex(({ id }) => id === recent[0]?.id);
  const request =
    recent[0] && isRequest(recent[0]) ? undefined : state.messages.slice(0, Math.max(0, first)).findLast(isRequest);
  const summary: Message[] = state.agentSummary
    ? [{ id: '', role: 'system', content: `The conversation so far, in short:\n${state.agentSummary.text}` }]
    : [];
  return [...all.filter(({ role }) => role === 'system'), ...summary, ...(request ? [request] : []), ...recent];
}

export function isRequest(message: Message): boolean {
  return message.role === 'user' && message.type !== 'correction' && !isExpired(message);
}

export function transcript(messages: readonly Message[]): string {
  return messages
    .map(
      ({ role, content, toolCalls }) =>
        `${role}: ${content}${toolCalls ? ` ${toText(toolCalls.map(({ name, input }) => ({ name, input })))}` : ''}`,
    )
    .join('\n');
}
