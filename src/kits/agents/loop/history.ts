// What the model is sent of a conversation. The state keeps all of it, so nothing here changes a message for good.
import { startOf } from '../../../base/text.ts';
import type { AgentOptions } from '../agent-options.ts';
import { withFilesAsText } from '../messages/files.ts';
import { isExpired, type Message } from '../messages/message.ts';
import { pairToolCalls, toText } from '../messages/pairing.ts';
import type { Blueprint } from './blueprint.ts';
import { pageOf } from './long-results.ts';
import type { LoopState } from './state.ts';

/** An agent's `history`, and the name of the tool that reads on in a result that was cut. */
export type Limit = NonNullable<AgentOptions['history']> & { reader?: string };

const CHARACTERS_PER_TOKEN = 4;
const DEFAULT_RESULT_TOKENS = 20_000;
// In characters. However small the limit is, a result and a summary each get this much.
const SHORTEST_PAGE = 500;
const SHORTEST_SUMMARY = 2000;
const LONGEST_SUMMARY = 16_000;

/**
 * @param window The tokens that a prompt is held to since the model refused a longer one. What that leaves out is
 * summarized, unless the agent's own `history` says to drop such messages.
 */
export function limitOf({ history = {}, reader }: Blueprint, window: number | undefined): Limit {
  const own = { ...history, reader: reader.name };
  if (window === undefined) return own;
  const { maxMessages, maxTokens, summarize = (maxMessages ?? maxTokens) === undefined } = history;
  return { ...own, summarize, maxTokens: Math.min(window, maxTokens ?? window) };
}

/** The characters that the model is sent of each result of a reply's calls. Together they get half of `maxTokens`. */
export function resultLength({ maxTokens, maxResultTokens = DEFAULT_RESULT_TOKENS }: Limit, calls: number): number {
  const share = (maxTokens ?? Number.POSITIVE_INFINITY) / 2 / calls;
  return Math.max(SHORTEST_PAGE, Math.floor(Math.min(share, maxResultTokens) * CHARACTERS_PER_TOKEN));
}

/** The characters that a summary may have. */
export function summaryLength({ maxTokens = Number.POSITIVE_INFINITY }: Limit): number {
  return Math.min(LONGEST_SUMMARY, Math.max(SHORTEST_SUMMARY, (maxTokens / 2) * CHARACTERS_PER_TOKEN));
}

/** A paired conversation with each long result cut. The other messages are the same objects as before. */
function withResultsCut(paired: readonly Message[], limit: Limit): Message[] {
  let length = 0;
  return paired.map((message) => {
    if (message.toolCalls) length = resultLength(limit, message.toolCalls.length);
    if (message.role !== 'tool' || !limit.reader) return message;
    const result = withFilesAsText(message);
    return result.content.length > length ? { ...result, content: pageOf(result, 0, length, limit.reader) } : message;
  });
}

/** A result that a summary covers counts too, since the model may still want to read it. */
export function hasCutResult({ messages }: LoopState, limit: Limit): boolean {
  const paired = pairToolCalls(messages);
  return withResultsCut(paired, limit).some((message, index) => message !== paired[index]);
}

/** The messages that no summary covers, with long results cut. System messages always stay. */
export function unsummarized({ messages, agentSummary: summary }: LoopState, limit: Limit): Message[] {
  const from = summary ? messages.findIndex(({ id }) => id === summary.upTo) : 0;
  const kept = messages.filter((message, index) => (index >= from || message.role === 'system') && !isExpired(message));
  return withResultsCut(pairToolCalls(kept), limit);
}

export function needsSummary(state: LoopState, limit: Limit): boolean {
  if (!limit.summarize) return false;
  const tooLong = (state.agentSummary?.text.length ?? 0) > summaryLength(limit);
  return tooLong || split(unsummarized(state, limit), limit).old.length > 0;
}

function tokensIn(message: Message): number {
  const { content, toolCalls } = withFilesAsText(message);
  return (content.length + (toolCalls ? toText(toolCalls).length : 0)) / CHARACTERS_PER_TOKEN;
}

/**
 * Splits a conversation into what is too old to send and what is sent. A tool call stays with its results, and the newest
 * of those groups is always sent.
 */
export function split(messages: readonly Message[], limit: Limit, share = 1): { old: Message[]; recent: Message[] } {
  const { maxMessages = Number.POSITIVE_INFINITY, maxTokens = Number.POSITIVE_INFINITY } = limit;
  const talk = messages.filter(({ role }) => role !== 'system');
  let cut = talk.length;
  let tokens = 0;
  for (const [index, message] of [...talk.entries()].reverse()) {
    tokens += limit.maxTokens ? tokensIn(message) : 0;
    const fits = talk.length - index <= maxMessages * share && tokens <= maxTokens * share;
    if (!fits && cut < talk.length) break;
    if (message.role !== 'tool') cut = index;
  }
  // Half of an earlier exchange is of little use.
  if (cut > 0) cut += Math.max(0, talk.slice(cut).findIndex(isRequest));
  return { old: talk.slice(0, cut), recent: talk.slice(cut) };
}

/** What the model is sent. It begins with a user's message, as providers require, and keeps the request in sight. */
export function promptOf(state: LoopState, limit: Limit): Message[] {
  const all = unsummarized(state, limit);
  const { recent } = split(all, limit);
  const first = state.messages.findIndex(({ id }) => id === recent[0]?.id);
  const request =
    recent[0] && isRequest(recent[0]) ? undefined : state.messages.slice(0, Math.max(0, first)).findLast(isRequest);
  const text = startOf(state.agentSummary?.text ?? '', summaryLength(limit));
  const summary: Message[] = text
    ? [{ id: '', role: 'system', content: `The conversation so far, in short:\n${text}` }]
    : [];
  return [...all.filter(({ role }) => role === 'system'), ...summary, ...(request ? [request] : []), ...recent];
}

/** The window to try once the model has refused a prompt for its size, or none if no window makes that prompt smaller. */
export function narrowerWindow(agent: Blueprint, state: LoopState, refused: number | undefined): number | undefined {
  const measure = (window: number | undefined): { count: number; tokens: number } => {
    const prompt = promptOf(state, limitOf(agent, window));
    return { count: prompt.length, tokens: prompt.reduce((sum, message) => sum + tokensIn(message), 0) };
  };
  const before = measure(refused);
  let window = Math.min(before.tokens, refused ?? before.tokens);
  while (window > 1) {
    window = Math.ceil(window / 2);
    const after = measure(window);
    if (after.count < before.count || after.tokens < before.tokens) return window;
  }
  return undefined;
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
