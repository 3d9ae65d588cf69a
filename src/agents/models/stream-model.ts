import type { streamText } from 'ai';
import { PerdureError } from '../../errors/perdure-error.ts';
import { toMilliseconds } from '../../graph/duration.ts';
import type { NodeContext } from '../../graph/node-context.ts';
import { tell } from '../agent-event.ts';
import type { JsonSchema } from '../json-schema.ts';
import { toModelMessages } from '../messages/convert.ts';
import type { Message, MessageInput, ToolCall } from '../messages/message.ts';
import { loadPeer } from '../peer.ts';
import { LiveParts } from './live-parts.ts';
import type { ModelSettings } from './model.ts';
import { modelError } from './model-error.ts';

export interface ModelRequest {
  instructions?: string;
  messages: readonly MessageInput[];
  tools?: readonly { name: string; description: string; parameters: JsonSchema }[];
  /** Set when the answer is to be JSON. */
  schema?: JsonSchema;
}

export interface ModelResponse {
  text: string;
  /** The `input` of a call whose arguments are not JSON is their text. */
  toolCalls: ToolCall[];
  reasoning: NonNullable<Message['reasoning']>;
  finishReason: string;
}

export type ModelContext = Pick<NodeContext, 'signal' | 'emit' | 'addUsage' | 'annotate'>;
type Sdk = typeof import('ai');
type SdkCall = Parameters<typeof streamText>[0];

/** One call to a model, streamed to the run's readers. It never retries: that is Temporal's job. */
export async function streamModel(
  settings: ModelSettings,
  request: ModelRequest,
  ctx: ModelContext,
): Promise<ModelResponse> {
  const sdk = await loadPeer('ai', () => import('ai'));
  const model = typeof settings.model === 'function' ? await settings.model() : settings.model;
  const name = model.modelId;
  const stop = new AbortController();
  const abort = (): void => stop.abort(ctx.signal.reason);
  const silence = toMilliseconds(settings.stallTimeout ?? '2m');
  const stall = setTimeout(() => {
    stop.abort(
      new PerdureError(
        'MODEL_STALLED',
        `Model "${name}" sent nothing for ${silence} ms. If it needs longer, raise "stallTimeout".`,
      ),
    );
  }, silence);
  ctx.signal.addEventListener('abort', abort);
  const stopped = new Promise<never>((_resolve, reject) =>
    stop.signal.addEventListener('abort', () => reject(stop.signal.reason)),
  );
  stopped.catch(() => undefined);
  try {
    ctx.signal.throwIfAborted();
    const call = { ...toCall(sdk, settings, request), model, abortSignal: stop.signal } as SdkCall;
    // A model that ignores its signal must not hold the node.
    const { usage, ...response } = await Promise.race([read(sdk, call, request, ctx, () => stall.refresh()), stopped]);
    const { inputTokens = 0, outputTokens = 0 } = usage;
    const { price } = settings;
    const cost = price && (inputTokens * price.input + outputTokens * price.output) / 1e6;
    ctx.addUsage({ modelCalls: 1, inputTokens, outputTokens, cost });
    ctx.annotate({ model: name, finishReason: response.finishReason });
    tell(ctx, { type: 'finish', reason: response.finishReason, model: name });
    return response;
  } catch (error) {
    throw stop.signal.aborted || ctx.signal.aborted ? (stop.signal.reason ?? error) : modelError(error, name);
  } finally {
    clearTimeout(stall);
    ctx.signal.removeEventListener('abort', abort);
    stop.abort();
  }
}

function toCall(
  sdk: Sdk,
  settings: ModelSettings,
  { instructions, messages, tools = [], schema }: ModelRequest,
): object {
  const { temperature, maxOutputTokens, providerOptions } = settings;
  // Not every provider takes a system message in the middle of a conversation.
  const system = [instructions, ...messages.map(({ role, content }) => role === 'system' && content)]
    .filter(Boolean)
    .join('\n\n');
  // A model that is held to a schema often stops calling tools, so beside tools the instructions alone ask for it.
  const native = schema?.type === 'object' && tools.length === 0;
  return {
    system: system || undefined,
    messages: toModelMessages(messages.filter(({ role }) => role !== 'system')),
    // With no `execute` and no validator, the SDK only reports each call.
    tools:
      tools.length === 0
        ? undefined
        : Object.fromEntries(
            tools.map(({ name, description, parameters }) => [
              name,
              { description, inputSchema: sdk.jsonSchema(parameters) },
            ]),
          ),
    // The SDK's object output holds text back until it parses, so only its response format is taken.
    output: native
      ? { ...sdk.Output.text(), responseFormat: sdk.Output.object({ schema: sdk.jsonSchema(schema) }).responseFormat }
      : undefined,
    temperature,
    maxOutputTokens,
    providerOptions,
    maxRetries: 0,
    // Errors are in the stream too. The default prints them, request and all.
    onError: () => undefined,
  };
}

async function read(
  sdk: Sdk,
  call: SdkCall,
  request: ModelRequest,
  ctx: ModelContext,
  heard: () => void,
): Promise<ModelResponse & { usage: { inputTokens?: number; outputTokens?: number } }> {
  const live = new LiveParts(ctx, request.schema && sdk.parsePartialJson);
  const reasoning = new Map<string, ModelResponse['reasoning'][number]>();
  const toolCalls: ToolCall[] = [];
  let text = '';
  for await (const part of sdk.streamText(call).fullStream) {
    heard();
    if (part.type === 'error') throw part.error;
    await live.pass(part);
    const extras =
      'providerMetadata' in part && part.providerMetadata ? { providerOptions: part.providerMetadata } : {};
    if (part.type === 'text-delta') text += part.text;
    if (part.type === 'tool-call')
      toolCalls.push({ id: part.toolCallId, name: part.toolName, input: part.input, ...extras });
    if (part.type === 'reasoning-start' || part.type === 'reasoning-delta' || part.type === 'reasoning-end') {
      const before = reasoning.get(part.id);
      reasoning.set(part.id, { ...before, text: (before?.text ?? '') + ('text' in part ? part.text : ''), ...extras });
    }
    // A stream that just stops has no reason of the provider's own.
    if (
      part.type === 'finish' &&
      part.finishReason !== 'error' &&
      (part.finishReason !== 'other' || part.rawFinishReason)
    ) {
      return {
        text,
        toolCalls,
        reasoning: [...reasoning.values()],
        finishReason: part.finishReason,
        usage: part.totalUsage,
      };
    }
  }
  throw new Error('its stream ended before the answer did');
}
