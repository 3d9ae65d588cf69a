import { wellFormedJson } from '../../../base/text.ts';
import { type Message, messageSchema, type ToolCall } from './message.ts';
import { splitMedia } from './tool-output.ts';

export function toolMessage(
  call: Pick<ToolCall, 'id' | 'name'>,
  result: unknown,
  toolStatus?: Message['toolStatus'],
): Message {
  const { media } = splitMedia(result);
  return messageSchema.parse({
    role: 'tool',
    content: toText(result),
    ...(media && { media }),
    sender: call.name,
    toolCallId: call.id,
    ...(toolStatus && { toolStatus }),
  });
}

/** A value as a model reads it. */
export function toText(given: unknown): string {
  const { result: value } = splitMedia(given);
  if (typeof value === 'string') return value;
  const json = JSON.stringify(value, (_key, item) => {
    if (item instanceof Map) return Object.fromEntries(item);
    return item instanceof Set ? [...item] : typeof item === 'bigint' ? String(item) : item;
  });
  return json === undefined ? 'Done.' : wellFormedJson(json);
}

/**
 * A conversation that providers accept: each tool call is followed at once by its result, a call that never got one is
 * marked as cancelled, and a result whose call is gone is left out.
 */
export function pairToolCalls(messages: readonly Message[]): Message[] {
  const results = new Map<ToolCall, Message>();
  // Some servers number their calls afresh in each reply, so an id means the latest call that had it.
  const latest = new Map<string | undefined, ToolCall>();
  for (const message of messages) {
    for (const call of message.toolCalls ?? []) latest.set(call.id, call);
    const call = message.role === 'tool' ? latest.get(message.toolCallId) : undefined;
    if (call) results.set(call, message);
  }
  const cancelled = (call: ToolCall): Message =>
    toolMessage(call, 'This call was cancelled before it gave a result. It may have had its effect.', 'cancelled');
  return messages.flatMap((message) =>
    message.role === 'tool'
      ? []
      : [message, ...(message.toolCalls ?? []).map((call) => results.get(call) ?? cancelled(call))],
  );
}
