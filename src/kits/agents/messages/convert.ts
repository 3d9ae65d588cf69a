import type { ModelMessage, ToolResultPart } from 'ai';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { type Media, type Message, type MessageInput, messageSchema } from './message.ts';
import { pairToolCalls, toText } from './pairing.ts';
import { partsOf, type ReplyPart } from './parts.ts';
import { readToolOutput } from './tool-output.ts';

type Part = Exclude<ModelMessage['content'], string>[number];

/** Messages as the AI SDK takes them, with each tool call beside its result. What providers refuse as empty is left out. */
export function toModelMessages(messages: readonly MessageInput[]): ModelMessage[] {
  const names = new Map<string | undefined, string>();
  return pairToolCalls(messages.map((message) => ({ id: '', ...message }) as Message)).flatMap(
    (message): ModelMessage[] => {
      const { role, content, toolCalls = [], toolStatus, toolCallId = '' } = message;
      if (role === 'system') return [{ role, content }];
      if (role === 'tool') {
        const output = toolStatus
          ? ({ type: 'error-text', value: content.trim() ? content : `The call ${ENDINGS[toolStatus]}.` } as const)
          : ({ type: 'text', value: content } as const);
        return [
          { role, content: [{ type: 'tool-result', toolCallId, toolName: names.get(toolCallId) ?? '', output }] },
        ];
      }
      for (const { id, name } of toolCalls) names.set(id, name);
      const files = (message.media ?? []).map((file) => ({ type: 'file', ...file }) as const);
      const parts: Part[] = [...toModelParts(partsOf(message)), ...files];
      if (parts.every(({ type }) => type === 'reasoning')) return [];
      const [only] = parts;
      const isPlain = parts.length === 1 && only?.type === 'text' && !only.providerOptions;
      return [{ role, content: isPlain ? only.text : parts } as ModelMessage];
    },
  );
}

const ENDINGS = { failed: 'failed', rejected: 'was rejected', cancelled: 'was cancelled' };

/**
 * OpenAI's Responses API looks up a part that has an `itemId` in its own storage, where it expires. So a part goes back with
 * no id: text and calls as they are, and reasoning in its encrypted form or not at all.
 */
function toModelParts(parts: readonly ReplyPart[]): Part[] {
  const itemOf = ({ providerOptions = {} }: ReplyPart): Record<string, unknown> | undefined =>
    Object.values(providerOptions).find((own) => own.itemId);
  return parts.flatMap((part): Part[] => {
    const { type } = part;
    switch (type) {
      case 'text':
        return part.text.trim() ? [{ type, text: part.text, ...withoutItemId(part) }] : [];
      case 'reasoning': {
        const item = itemOf(part);
        if (!item) return [{ type, text: part.text, ...optionsOf(part) }];
        // One item can come as several summaries, of which the last has the encrypted whole.
        const same = parts.filter((other) => other.type === type && itemOf(other)?.itemId === item.itemId);
        const text = same.map((other) => ('text' in other ? other.text : '')).join('\n\n');
        return part === same.at(-1) && item.reasoningEncryptedContent ? [{ type, text, ...withoutItemId(part) }] : [];
      }
      case 'tool-call':
        return [{ type, toolCallId: part.id, toolName: part.name, input: part.input, ...withoutItemId(part) }];
      case 'provider-call': {
        const { id: toolCallId, name: toolName, input } = part;
        return [{ type: 'tool-call', toolCallId, toolName, input, providerExecuted: true, ...optionsOf(part) }];
      }
      case 'provider-result': {
        const output = { type: part.failed ? 'error-json' : 'json', value: part.output } as ToolResultPart['output'];
        return [{ type: 'tool-result', toolCallId: part.id, toolName: part.name, output, ...optionsOf(part) }];
      }
      default:
        return type satisfies never;
    }
  });
}

function withoutItemId({ providerOptions }: ReplyPart): object {
  const entries = Object.entries(providerOptions ?? {}).map(([name, { itemId: _id, ...rest }]) => [name, rest]);
  return providerOptions ? { providerOptions: Object.fromEntries(entries) } : {};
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
