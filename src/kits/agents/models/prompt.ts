// A conversation may hold the replies of several models and agents. This makes it one that a given model accepts. No change
// to a message depends on what is added later, since caches and Claude's thinking need the start to stay the same.
import type { ModelMessage } from 'ai';
import { installedVersion } from '../../../platform/packages/peers.ts';
import { toModelMessages } from '../messages/convert.ts';
import { bytesOf } from '../messages/files.ts';
import type { Media, Message, ToolCall } from '../messages/message.ts';
import { pairToolCalls } from '../messages/pairing.ts';
import type { ResolvedModel } from './model.ts';

const GO_ON: ModelMessage = { role: 'user', content: 'Go on.' };

/** @param prefill Whether it may end with an assistant's message. */
export function toPrompt(conversation: readonly Message[], settings: ResolvedModel, prefill: boolean): ModelMessage[] {
  const { provider } = settings.model;
  let messages = pairToolCalls(conversation.filter(({ role }) => role !== 'system'));
  messages = withOwnProviderTools(messages, Object.keys(settings.providerTools ?? {}));
  // These two APIs take images inside a tool's result. They also take only their own reasoning, and plain ids.
  const api = /anthropic|(openai|azure)(?=\.responses$)/.exec(provider)?.[0];
  if (api) messages = withPlainCallIds(messages);
  messages = messages.map((message) => ({
    ...message,
    toolCalls: message.toolCalls?.map((call) => withSignature(call, provider)),
  }));

  const images = new Map<string | undefined, Media[]>();
  const converted = toModelMessages(withToolFilesMoved(messages, api ? images : undefined));
  const sent = api ? converted.map((message) => withImages(withOwnReasoning(message, api), images)) : converted;
  const prompt = sent.flatMap((message, index) => {
    // Providers join two replies in a row, and current Claude models refuse to go on with one.
    const next = sent[index + 1]?.role ?? (prefill ? 'user' : 'assistant');
    return message.role === 'assistant' && next === 'assistant' ? [message, GO_ON] : [message];
  });
  return prompt.length === 0 && messages.length > 0 ? [GO_ON] : prompt;
}

/** The SDK would skip another provider's reasoning too, but with a warning that quotes it. */
function withOwnReasoning(message: ModelMessage, api: string): ModelMessage {
  if (message.role !== 'assistant' || typeof message.content === 'string') return message;
  const content = message.content.filter((part) => part.type !== 'reasoning' || part.providerOptions?.[api]);
  return { ...message, content };
}

/**
 * Moves the files of tools' results to a user's message after those results, as Chat Completions needs.
 *
 * @param images If it is given, images go here instead, by the id of their call.
 */
function withToolFilesMoved(paired: readonly Message[], images?: Map<string | undefined, Media[]>): Message[] {
  const held: Message[] = [];
  return paired.flatMap((message, index) => {
    if (message.role !== 'tool') return [message];
    const { media = [], toolCallId, toolStatus, sender = 'a tool' } = message;
    const inside = media.filter(
      (file) => images && !toolStatus && file.mediaType.startsWith('image/') && bytesOf(file),
    );
    if (inside.length > 0) images?.set(toolCallId, inside);
    const content = `These files are part of the result of "${sender}", call ${toolCallId}.`;
    const others = media.filter((file) => !inside.includes(file));
    if (others.length > 0) held.push({ id: '', role: 'user', content, media: others });
    return paired[index + 1]?.role === 'tool' ? [message] : [message, ...held.splice(0)];
  });
}

function withImages(message: ModelMessage, images: ReadonlyMap<string | undefined, Media[]>): ModelMessage {
  const [part] = message.role === 'tool' ? message.content : [];
  if (part?.type !== 'tool-result' || part.output.type !== 'text' || !images.has(part.toolCallId)) return message;
  const isSix = installedVersion('ai')?.startsWith('6.');
  const shown = (images.get(part.toolCallId) ?? []).map((file) => {
    const [{ mediaType }, data] = [file, Buffer.from(bytesOf(file) ?? []).toString('base64')];
    // Version 7 of the SDK takes the older form too, with a warning.
    return isSix === false
      ? { type: 'file', mediaType, data: { type: 'data', data } }
      : { type: 'image-data', mediaType, data };
  });
  const text = part.output.value;
  const value = text.trim() ? [{ type: 'text', text }, ...shown] : shown;
  return { role: 'tool', content: [{ ...part, output: { type: 'content', value } }] } as ModelMessage;
}

/** The compatible provider stores Gemini's signature under its own name, but sends only one that is under `google`. */
function withSignature(call: ToolCall, provider: string): ToolCall {
  const { providerOptions = {} } = call;
  const { thoughtSignature } = providerOptions[provider.split('.')[0] ?? ''] ?? {};
  return thoughtSignature ? { ...call, providerOptions: { google: { thoughtSignature }, ...providerOptions } } : call;
}

/** Other servers make ids such as `functions.add:0`, and use them again in each reply. Anthropic refuses both. */
function withPlainCallIds(paired: readonly Message[]): Message[] {
  const used = new Set<string>();
  let waiting: string[] = [];
  return paired.map((message) => {
    if (message.role === 'tool') return { ...message, toolCallId: waiting.shift() };
    const toolCalls = message.toolCalls?.map((call) => {
      const plain = call.id.replace(/[^\w-]/g, '_').slice(0, 56) || 'call';
      const id = used.has(plain) ? `${plain}-${used.size}` : plain;
      used.add(id);
      return { ...call, id };
    });
    waiting = toolCalls?.map(({ id }) => id) ?? [];
    return { ...message, toolCalls };
  });
}

/** A provider's call goes back only to a model that has the tool, and with its result, unless that is still to come. */
function withOwnProviderTools(messages: readonly Message[], offered: readonly string[]): Message[] {
  const all = messages.flatMap(({ parts = [] }) => parts);
  const idsOf = (kind: string): Set<string> =>
    new Set(all.flatMap((part) => (part.type === kind && 'id' in part ? [part.id] : [])));
  const [called, answered] = [idsOf('provider-call'), idsOf('provider-result')];
  const latest = messages.findLast(({ role }) => role !== 'tool');
  return messages.map((message) => {
    const mayWait = message === latest && message.toolCalls !== undefined;
    const kept = message.parts?.filter(
      (part) =>
        !('id' in part) || (offered.includes(part.name) && called.has(part.id) && (mayWait || answered.has(part.id))),
    );
    if (kept?.length === message.parts?.length) return message;
    // Citations point into the results.
    return { ...message, parts: kept?.map((part) => (part.type === 'text' ? { ...part, providerOptions: {} } : part)) };
  });
}
