import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { append, type Channel } from '../../../graph/state/channels.ts';

/** What a provider needs to be given back with a part, such as a signature. */
const providerOptions = z.record(z.string(), z.record(z.string(), z.unknown())).optional();

const toolCall = z.strictObject({ id: z.string(), name: z.string(), input: z.unknown(), providerOptions });

/** A reply's part. The first three point into the message: at a range of `content`, or at the next item of a list. */
const part = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('text'), start: z.number(), end: z.number(), providerOptions }),
  z.strictObject({ type: z.literal('reasoning') }),
  z.strictObject({ type: z.literal('tool-call') }),
  toolCall.extend({ type: z.literal('provider-call') }),
  toolCall
    .omit({ input: true })
    .extend({ type: z.literal('provider-result'), output: z.unknown(), failed: z.boolean().optional() }),
]);

export const messageSchema = z.strictObject({
  id: z
    .string()
    .min(1)
    .default(() => randomUUID().slice(-12)),
  role: z.enum(['system', 'user', 'assistant', 'tool']),
  content: z.string(),
  /** Images, audio and documents: bytes, or a URL. */
  media: z
    .array(
      z.strictObject({
        mediaType: z.string(),
        data: z.union([z.instanceof(Uint8Array), z.string()]),
        filename: z.string().optional(),
      }),
    )
    .optional(),

  /** On an assistant's message. */
  toolCalls: z.array(toolCall).optional(),
  reasoning: z.array(z.strictObject({ text: z.string(), providerOptions })).optional(),
  /** The reply in the order that it came, unless that is just reasoning, text and calls. It is ignored after an edit. */
  parts: z.array(part).optional(),
  /** What the model refused of the conversation before this reply, and is not sent again: reasoning, or some files. */
  omitted: z
    .strictObject({ model: z.string(), reasoning: z.boolean().optional(), files: z.array(z.string()).optional() })
    .optional(),
  /** On a tool's message: the call that it answers, and unless that went well, how it went. */
  toolCallId: z.string().optional(),
  toolStatus: z.enum(['failed', 'rejected', 'cancelled']).optional(),

  sender: z.string().optional(),
  recipient: z.string().optional(),
  /** What kind of message it is, in your own terms. An agent uses `correction` for its own. */
  type: z.string().optional(),
  conversationId: z.string().optional(),
  parentId: z.string().optional(),
  /** Replies inherit it. No model sees it. */
  metadata: z.record(z.string(), z.unknown()).optional(),
  mentions: z.array(z.string()).optional(),
  /** For each reaction, who gave it. */
  reactions: z.record(z.string(), z.array(z.string())).optional(),
  priority: z.enum(['low', 'normal', 'high', 'urgent']).optional(),
  /** Past this an agent does not handle a user's message, and no model sees it. */
  expiresAt: z.coerce.date<Date | string>().optional(),
});

export type Message = z.output<typeof messageSchema>;
/** `{ role, content }` will do. */
export type MessageInput = z.input<typeof messageSchema>;
export type ToolCall = NonNullable<Message['toolCalls']>[number];
export type Media = NonNullable<Message['media']>[number];

/**
 * A conversation. A write appends messages, or replaces those that have the same ids; `remove(id)` takes one out.
 *
 * @example
 * state: { messages: messages() }   // return { messages: [{ role: 'user', content: 'Hello' }] }
 */
export function messages(): Channel<Message[], MessageInput[], string> {
  return append(messageSchema, { key: 'id' });
}

export function isExpired({ role, expiresAt }: Message): boolean {
  return role === 'user' && expiresAt !== undefined && expiresAt.getTime() <= Date.now();
}
