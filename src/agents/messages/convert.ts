import type { ModelMessage, ToolResultPart } from 'ai';
import { type Message, type MessageInput, messageSchema } from './message.ts';
import { pairToolCalls, toText } from './pairing.ts';

type Part = Exclude<ModelMessage['content'], string>[number];
type Media = NonNullable<Message['media']>[number];

/** Messages as the AI SDK takes them, with each tool call beside its result. */
export function toModelMessages(messages: readonly MessageInput[]): ModelMessage[] {
  const names = new Map<string | undefined, string>();
  return pairToolCalls(messages.map((message) => ({ id: '', ...message }) as Message)).flatMap(
    (message): ModelMessage[] => {
      const { role, content, media = [], toolCalls = [], reasoning = [] } = message;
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
  const toolStatus =
    output.type === 'execution-denied' ? 'rejected' : output.type.startsWith('error') ? 'failed' : undefined;
  const content = toText('value' in output ? output.value : (output.reason ?? 'The call was rejected.'));
  return { role: 'tool', content, sender: toolName, toolCallId, ...(toolStatus && { toolStatus }) };
}

function toMedia(part: Extract<Part, { type: 'file' | 'image' }>): Media {
  const source = part.type === 'file' ? part.data : part.image;
  const data = typeof source === 'string' || source instanceof URL ? String(source) : new Uint8Array(source);
  return {
    mediaType: part.mediaType ?? 'image/*',
    data,
    ...(part.type === 'file' && part.filename && { filename: part.filename }),
  };
}

function optionsOf({ providerOptions }: { providerOptions?: object }): object {
  return providerOptions ? { providerOptions } : {};
}
