import type { ModelMessage, ToolResultPart } from 'ai';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { type Message, type MessageInput, messageSchema } from './message.ts';
import { pairToolCalls, toText } from './pairing.ts';
import { readToolOutput } from './tool-output.ts';

type Part = Exclude<ModelMessage['content'], string>[number];
type Media = NonNullable<Message['media']>[number];

/** Messages as the AI SDK takes them, with each tool call beside its result. */
export function toModelMessages(messages: readonly MessageInput[]): ModelMessage[] {
  const names = new Map<string | undefined, string>();
  return pairToolCalls(messages.map((message) => ({ id: '', ...message }) as Message)).flatMap(
    (message): ModelMessage[] => {
      const { role, content, media = [], toolCalls = [], reasoning = [] } = withoutBrokenLinks(message);
      if (role === 'system') return [{ role, content }];
      if (role === 'tool') {
        const output = { type: message.toolStatus ? 'error-text' : 'text', value: content } as const;
        const { toolCallId = '' } = message;
        return [
          { role, content: [{ type: 'tool-result', toolCallId, toolName: names.get(toolCallId) ?? '', output }] },
        ];
      }
      for (const { id, name } of toolCalls) names.set(id, name);
      const parts = [
        ...reasoning.map((part) => ({ type: 'reasoning', ...part })),
        ...(content ? [{ type: 'text', text: content }] : []),
        ...media.map((file) => ({ type: 'file', ...file })),
        ...toolCalls.map(({ id, name, ...call }) => ({ type: 'tool-call', toolCallId: id, toolName: name, ...call })),
      ];
      // Providers refuse an empty message.
      if (parts.length === 0) return [];
      return [{ role, content: parts.length === 1 && content ? content : parts } as ModelMessage];
    },
  );
}

/**
 * OpenAI's Responses API refuses a reasoning item that is not followed by the item that it led to. Text goes back as it
 * now stands and with no id, since it may have been edited. So only reasoning that led straight to calls goes back.
 */
function withoutBrokenLinks(message: Message): Message {
  const { content, reasoning = [], toolCalls = [] } = message;
  const unlinked = reasoning.filter(
    ({ providerOptions = {} }) => !Object.values(providerOptions).some((own) => own.itemId),
  );
  if (unlinked.length === reasoning.length || (!content && toolCalls.length > 0)) return message;
  // A call's own id would in turn ask for the reasoning.
  return { ...message, reasoning: unlinked, toolCalls: toolCalls.map(({ providerOptions: _ids, ...call }) => call) };
}

/** The AI SDK's messages as a `messages()` channel takes them. Each tool result becomes a message of its own. */
export function fromModelMessages(messages: readonly ModelMessage[]): Message[] {
  return messages.flatMap(({ role, content }) => {
    const parts: readonly Part[] = typeof content === 'string' ? [{ type: 'text', text: content }] : content;
    const lists = {
      media: parts.flatMap((part) => (part.type === 'file' || part.type === 'image' ? [toMedia(part)] : [])),
      reasoning: parts.flatMap((part) => (part.type === 'reasoning' ? [{ text: part.text, ...optionsOf(part) }] : [])),
      toolCalls: parts.flatMap((part) =>
        part.type === 'tool-call'
          ? [{ id: part.toolCallId, name: part.toolName, input: part.input, ...optionsOf(part) }]
          : [],
      ),
    };
    const text = parts.map((part) => (part.type === 'text' ? part.text : '')).join('');
    const own = {
      role,
      content: text,
      ...Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0)),
    };
    const results = parts.flatMap((part) => (part.type === 'tool-result' ? [fromResult(part)] : []));
    return [...(role === 'tool' ? [] : [own]), ...results].map((message) => messageSchema.parse(message));
  });
}

function fromResult({ toolCallId, toolName, output }: ToolResultPart): MessageInput {
  const { value, toolStatus } = readToolOutput(output);
  return { role: 'tool', content: toText(value), sender: toolName, toolCallId, ...(toolStatus && { toolStatus }) };
}

function toMedia(part: Extract<Part, { type: 'file' | 'image' }>): Media {
  return {
    mediaType: part.mediaType ?? 'image/*',
    data: toData(part.type === 'file' ? part.data : part.image),
    ...(part.type === 'file' && part.filename && { filename: part.filename }),
  };
}

/** Version 7 of the SDK may wrap the data as `{ type, data }`, `{ type, url }` or `{ type, text }`. */
function toData(source: unknown): Media['data'] {
  if (typeof source === 'string' || source instanceof URL) return String(source);
  if (source instanceof Uint8Array || source instanceof ArrayBuffer) return new Uint8Array(source);
  const { type, data, url, text } = (source ?? {}) as Record<string, unknown>;
  if (type === 'data' || type === 'url') return toData(data ?? url);
  if (type === 'text') return new TextEncoder().encode(String(text));
  throw new PerdureError(
    'INVALID_INPUT',
    "A message's file must be bytes or a URL. A provider's id for a file cannot be kept.",
  );
}

function optionsOf({ providerOptions }: { providerOptions?: object }): object {
  return providerOptions ? { providerOptions } : {};
}
