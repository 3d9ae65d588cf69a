import { randomUUID } from 'node:crypto';
import {
  AIMessage,
  type BaseMessage,
  type BaseMessageLike,
  type ContentBlock,
  coerceMessageLikeToMessage,
  HumanMessage,
  type ResponseMetadata,
  SystemMessage,
  type ToolCallChunk,
  ToolMessage,
} from '@langchain/core/messages';
import { langChainAdvice } from '../../base/errors/langchain-advice.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isJsonObject } from '../agents/json.ts';
import { bytesOf } from '../agents/messages/files.ts';
import { type Media, type Message, type MessageInput, messageSchema } from '../agents/messages/message.ts';

const ROLES = new Map<string, Message['role']>([
  ['system', 'system'],
  ['human', 'user'],
  ['ai', 'assistant'],
  ['tool', 'tool'],
]);
export const FILE_BLOCKS = ['image', 'audio', 'video', 'file', 'text-plain'];

/** The parts of a reply that its provider must be given back unchanged. They are kept with the message's reasoning. */
export type Signed = {
  blocks: ContentBlock[];
  kwargs: Record<string, unknown>;
  metadata: ResponseMetadata;
  /** The model that gave them, if that is known. */
  model?: string;
};

/**
 * LangChain's messages as a `messages()` channel takes them. Their ids are kept.
 *
 * @throws `INVALID_INPUT` for a kind of message that has no role here, or a file that is only a provider's id.
 * @example
 * return { messages: fromLangChainMessages([await chain.invoke(question)]) };
 */
export function fromLangChainMessages(messages: readonly BaseMessageLike[]): Message[] {
  if (!Array.isArray(messages)) throw new PerdureError('INVALID_INPUT', 'fromLangChainMessages() takes a list.');
  return messages.map(coerceMessageLikeToMessage).map((message) => {
    const role = ROLES.get(message.type);
    if (!role) {
      const way = message.type === 'remove' ? langChainAdvice(message) : ' Use a system, human, AI or tool message.';
      throw new PerdureError('INVALID_INPUT', `LangChain's "${message.type}" message cannot be converted.${way}`);
    }
    const fields = {
      id: message.id || undefined,
      role,
      content: textIn(message),
      sender: message.name,
      media: mediaIn(message),
      ...(AIMessage.isInstance(message) && {
        reasoning: reasoningOf(message),
        toolCalls: callsIn(message).map(({ id, name, text }) => ({ id, name, input: jsonOrText(text) })),
      }),
      ...(ToolMessage.isInstance(message) && {
        toolCallId: message.tool_call_id,
        toolStatus: message.status === 'error' ? 'failed' : undefined,
      }),
    };
    const given = Object.entries(fields).filter(([, value]) => (Array.isArray(value) ? value.length : value != null));
    return messageSchema.parse(Object.fromEntries(given));
  });
}

/**
 * Messages as LangChain's classes, for a chain or a model that a node calls itself.
 *
 * @example
 * const reply = await chain.invoke({ history: toLangChainMessages(state.messages) });
 */
export function toLangChainMessages(messages: readonly MessageInput[]): BaseMessage[] {
  if (!Array.isArray(messages)) throw new PerdureError('INVALID_INPUT', 'toLangChainMessages() takes a list.');
  return messages.map((message: MessageInput) => {
    const { id, role, content, media = [], sender = '' } = message;
    // OpenAI refuses any other name.
    const names = { id, name: /^[\w-]+$/.test(sender) ? sender : undefined };
    const blocks = [...(content ? [{ type: 'text', text: content } as const] : []), ...media.map(toBlock)];
    const fields = media.length > 0 ? { ...names, contentBlocks: blocks } : { ...names, content };
    switch (role) {
      case 'system':
        return new SystemMessage(fields);
      case 'user':
        return new HumanMessage(fields);
      case 'tool': {
        const status = message.toolStatus ? 'error' : 'success';
        return new ToolMessage({ ...fields, tool_call_id: message.toolCallId ?? '', status });
      }
      case 'assistant': {
        const calls = (message.toolCalls ?? []).map(({ id, name, input }) => {
          return { type: 'tool_call', id, name, args: isJsonObject(input) ? input : {} } as const;
        });
        const signed = message.reasoning?.map(signedOn).find(Boolean);
        if (!signed) return new AIMessage({ ...fields, tool_calls: calls });
        return new AIMessage({
          ...names,
          content: signed.blocks.length + media.length > 0 ? [...signed.blocks, ...blocks] : content,
          tool_calls: calls,
          additional_kwargs: { ...signed.kwargs },
          response_metadata: { ...signed.metadata },
        });
      }
      default: {
        const problem = `toLangChainMessages() takes messages with a "role", and one has "${role satisfies never}".`;
        throw new PerdureError('INVALID_INPUT', problem);
      }
    }
  });
}

export function textIn({ content, contentBlocks }: BaseMessage): string {
  if (typeof content === 'string') return content;
  return contentBlocks.map((block) => (block.type === 'text' ? block.text : '')).join('');
}

export function reasoningIn({ contentBlocks, additional_kwargs: { reasoning_content } }: BaseMessage): string {
  const text = contentBlocks.map((block) => (block.type === 'reasoning' ? (block.reasoning ?? '') : '')).join('');
  return text || (typeof reasoning_content === 'string' ? reasoning_content : '');
}

/**
 * A reply's tool calls, with their arguments as text. Those of a streamed call are taken as they came, since LangChain
 * closes JSON that was cut off, and the tool would then run on half of its arguments.
 */
export function callsIn(
  reply: AIMessage & { tool_call_chunks?: ToolCallChunk[] },
): { id: string; name: string; text: string }[] {
  const { tool_calls = [], invalid_tool_calls = [], tool_call_chunks = [] } = reply;
  return [...tool_calls, ...invalid_tool_calls].map(({ id, name = '', args = {} }) => {
    const streamed = tool_call_chunks.filter((chunk) => id && chunk.id === id).map((chunk) => chunk.args ?? '');
    const text = streamed.join('') || (typeof args === 'string' ? args : JSON.stringify(args));
    return { id: id || randomUUID(), name, text };
  });
}

/** Claude signs its thinking blocks, and Gemini its calls. Either refuses a tool's result if the signature is gone. */
export function signedIn({ content, additional_kwargs, response_metadata }: AIMessage): Signed | undefined {
  const isSigned = (block: ContentBlock): boolean =>
    /thinking|reasoning/.test(block.type) && /"(signature|data|redactedContent)":/.test(JSON.stringify(block));
  const blocks = typeof content === 'string' ? [] : content.filter(isSigned);
  const kwargs = Object.entries(additional_kwargs).filter(([key, value]) => value && /signature/i.test(key));
  if (blocks.length + kwargs.length === 0) return undefined;
  const { model_provider, output_version } = response_metadata;
  const signed: Signed = { blocks, kwargs: Object.fromEntries(kwargs), metadata: { model_provider, output_version } };
  return JSON.parse(JSON.stringify(signed));
}

export function signedOn({ providerOptions }: NonNullable<Message['reasoning']>[number]): Signed | undefined {
  return providerOptions?.langchain as Signed | undefined;
}

function reasoningOf(reply: AIMessage): Message['reasoning'] {
  const [text, langchain] = [reasoningIn(reply), signedIn(reply)];
  return text || langchain ? [{ text, ...(langchain && { providerOptions: { langchain } }) }] : [];
}

export function mediaIn({ contentBlocks }: BaseMessage): Media[] {
  return contentBlocks.flatMap((block): Media[] => {
    if (!FILE_BLOCKS.includes(block.type)) return [];
    const { type, mimeType, url, text, metadata, data: given } = block as ContentBlock;
    const data = given ?? url ?? (typeof text === 'string' ? new TextEncoder().encode(text) : undefined);
    if (typeof data !== 'string' && !(data instanceof Uint8Array)) {
      const message = "A message's file must be bytes or a URL. A provider's id for a file cannot be kept.";
      throw new PerdureError('INVALID_INPUT', message);
    }
    const usual = type === 'file' ? 'application/octet-stream' : type === 'text-plain' ? 'text/plain' : `${type}/*`;
    const filename = isJsonObject(metadata) && typeof metadata.filename === 'string' && metadata.filename;
    return [{ mediaType: String(mimeType ?? usual), data, ...(filename && { filename }) } as Media];
  });
}

function toBlock(file: Media): ContentBlock.Standard {
  const { mediaType: mimeType, data, filename } = file;
  const bytes = bytesOf(file);
  return {
    type: /^(image|audio|video)\//.exec(mimeType)?.[1] ?? 'file',
    mimeType,
    ...(bytes ? { data: Buffer.from(bytes).toString('base64') } : { url: data }),
    ...(filename && { metadata: { filename } }),
  } as ContentBlock.Standard;
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
