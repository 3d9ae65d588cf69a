import { type Message, type MessageInput, messageSchema } from './message.ts';

/**
 * A message that answers another: in its conversation, to its sender, with its metadata under any of its own.
 *
 * @example
 * return { messages: [reply(question, { content: 'On its way.' })] };
 */
export function reply(to: Message, fields: Omit<MessageInput, 'role'> & { role?: Message['role'] }): Message {
  return create({
    role: to.role === 'assistant' ? 'user' : 'assistant',
    sender: to.recipient,
    recipient: to.sender,
    conversationId: to.conversationId,
    parentId: to.id,
    ...fields,
    metadata: (to.metadata ?? fields.metadata) && { ...to.metadata, ...fields.metadata },
  });
}

/**
 * A copy of a message for somebody else, from whoever received it. Reactions and tool calls stay with the original.
 *
 * @example
 * return { messages: [forward(complaint, 'billing')] };
 */
export function forward(message: Message, recipient: string): Message {
  const { role, content, media, type, conversationId, metadata, mentions, priority, expiresAt } = message;
  const kept = { content, media, type, conversationId, metadata, mentions, priority, expiresAt };
  return create({
    ...kept,
    role: role === 'tool' ? 'user' : role,
    sender: message.recipient,
    recipient,
    parentId: message.id,
  });
}

function create(fields: MessageInput): Message {
  return messageSchema.parse(Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)));
}
