import { z } from 'zod';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import { type Message, type MessageInput, messageSchema } from '../../../../kits/agents/messages/message.ts';
import { pairToolCalls, toText } from '../../../../kits/agents/messages/pairing.ts';

/** The AI SDK's `UIMessage`, as far as it is read here. */
export const uiMessageSchema = z.object({
  id: z.string(),
  role: z.enum(['user', 'assistant']),
  metadata: z.unknown().optional(),
  parts: z.array(z.looseObject({ type: z.string() })),
});
export type UiMessage = z.output<typeof uiMessageSchema>;
export type UiPart = UiMessage['parts'][number];
type Media = NonNullable<Message['media']>[number];

/** All that answers one message is one `UIMessage`, whose id is the same in a stream and in a thread's past. */
export function replyId(messageId: string): string {
  return `${messageId}-reply`;
}

/** The messages in a state or an update. Anything else there, an `overwrite` included, gives none. */
export function messagesIn(state: Record<string, unknown> | undefined): Message[] {
  const list: unknown[] = Array.isArray(state?.messages) ? state.messages : [];
  return list.flatMap((item) => messageSchema.loose().safeParse(item).data ?? []);
}

export function isFromPerson({ role, type }: Message): boolean {
  return role === 'user' && type !== 'correction';
}

export function fromUiMessage({ id, parts }: UiMessage): MessageInput {
  const texts: string[] = [];
  const media: Media[] = [];
  for (const part of parts) {
    if (part.type === 'text' && typeof part.text === 'string') texts.push(part.text);
    else if (part.type === 'file') media.push(mediaOf(part));
    else throw new PerdureError('INVALID_INPUT', `A message holds text and files, and not a "${part.type}" part.`);
  }
  const content = texts.join('\n\n');
  if (content.trim() === '' && media.length === 0) throw new PerdureError('INVALID_INPUT', 'The message is empty.');
  return { id, role: 'user', content, ...(media.length > 0 && { media }) };
}

/** A worker would fetch any other URL, from inside its own network. */
function mediaOf({ url, mediaType, filename }: UiPart): Media {
  const base64 = typeof url === 'string' ? /^data:[^,]*;base64,/.exec(url) : null;
  if (!base64 || typeof mediaType !== 'string') {
    throw new PerdureError('INVALID_INPUT', 'A file needs its "mediaType", and its "url" must be a base64 data: URL.');
  }
  const data = new Uint8Array(Buffer.from(base64.input.slice(base64[0].length), 'base64'));
  return { mediaType, data, ...(typeof filename === 'string' && { filename }) };
}

export function filePart({ mediaType, data }: Media): UiPart {
  const url = typeof data === 'string' ? data : `data:${mediaType};base64,${Buffer.from(data).toString('base64')}`;
  return { type: 'file', mediaType, url };
}

/** A call's arguments, or anything else that a graph gave, as plain JSON. */
export function toPlain(value: unknown): unknown {
  return JSON.parse(toText([value]))[0];
}

/** A tool's result is kept as the text that its model read. An object or a list is given back as one. */
export function outputOf({ content }: Message): unknown {
  try {
    return /^[[{]/.test(content) ? JSON.parse(content) : content;
  } catch {
    return content;
  }
}

/** A conversation as `useChat` holds it. System messages and an agent's corrections are left out. */
export function toUiMessages(messages: readonly Message[]): UiMessage[] {
  const all: UiMessage[] = [];
  const paired = pairToolCalls(messages);
  for (const [at, message] of paired.entries()) {
    if (isFromPerson(message)) all.push({ id: message.id, role: 'user', parts: contentParts(message) });
    if (message.role !== 'assistant') continue;
    const calls = (message.toolCalls ?? []).map(({ id, name, input }, index) => ({
      type: `tool-${name}`,
      toolCallId: id,
      input: toPlain(input),
      providerExecuted: true,
      ...endingOf(paired[at + 1 + index] as Message),
    }));
    const reasoning = (message.reasoning ?? []).map(({ text }) => ({ type: 'reasoning', text }));
    const parts = [{ type: 'step-start' }, ...reasoning, ...contentParts(message), ...calls];
    const last = all.at(-1);
    if (last?.role === 'assistant') last.parts.push(...parts);
    else all.push({ id: last ? replyId(last.id) : message.id, role: 'assistant', parts });
  }
  return all;
}

function contentParts({ content, media = [] }: Message): UiPart[] {
  const files = media.map((file) => ({ ...filePart(file), filename: file.filename }));
  return [...files, ...(content ? [{ type: 'text', text: content }] : [])];
}

function endingOf(result: Message): object {
  const { toolStatus, toolCallId: id, content } = result;
  if (toolStatus === 'rejected') return { state: 'output-denied', approval: { id, approved: false, reason: content } };
  return toolStatus
    ? { state: 'output-error', errorText: content }
    : { state: 'output-available', output: outputOf(result) };
}
