import type { streamText } from 'ai';
import { toMilliseconds } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { loadPeer } from '../../../platform/packages/peers.ts';
import { emitEvent } from '../agent-event.ts';
import type { JsonSchema } from '../json-schema.ts';
import type { Message, MessageInput, ToolCall } from '../messages/message.ts';
import { LiveParts } from './live-parts.ts';
import { type ModelSettings, resolveModel } from './model.ts';
import { modelError } from './model-error.ts';
import { toCall } from './sdk-call.ts';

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
  given: ModelSettings,
  request: ModelRequest,
  ctx: ModelContext,
): Promise<ModelResponse> {
  // The provider first, since the command that installs it brings `ai` too.
  const settings = await resolveModel(given);
  const sdk = await loadPeer('ai', () => import('ai'));
  const name = settings.model.modelId;
  const stop = new AbortController();
  const abort = (): void => stop.abort(ctx.signal.reason);
  const silence = toMilliseconds(settings.stallTimeout ?? '2m');
  const stall = setTimeout(() => {
    stop.abort(
      new PerdureError(
        'MODEL_STALLED',
        `Model "${name}" sent nothing for ${silence} ms. If it needs longer, or its server queues requests, raise its "stallTimeout", or PERDURE_MODEL_STALL_TIMEOUT.`,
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
    const call = { ...toCall(sdk, settings, request), abortSignal: stop.signal } as SdkCall;
    // A model that ignores its signal must not hold the node.
    const { usage, ...response } = await Promise.race([read(sdk, call, request, ctx, () => stall.refresh()), stopped]);
    const { inputTokens = 0, outputTokens = 0 } = usage;
    const { price } = settings;
    const cost = price && (inputTokens * price.input + outputTokens * price.output) / 1e6;
    ctx.addUsage({ modelCalls: 1, inputTokens, outputTokens, cost });
    ctx.annotate({ model: name, finishReason: response.finishReason });
    // What came before the filter is no answer, and is often nothing at all.
    if (response.finishReason === 'content-filter')
      throw new PerdureError(
        'MODEL_REFUSED',
        `Model "${name}" declined to answer, or its provider's content filter stopped it. Reword the request, or add "fallbackModels".`,
      );
    emitEvent(ctx, { type: 'finish', reason: response.finishReason, model: name });
    return response;
  } catch (error) {
    throw stop.signal.aborted || ctx.signal.aborted ? (stop.signal.reason ?? error) : modelError(error, name);
  } finally {
    clearTimeout(stall);
    ctx.signal.removeEventListener('abort', abort);
    stop.abort();
  }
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
  throw new Error('its stream ended before the answer did.');
}
