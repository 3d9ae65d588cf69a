import type { streamText } from 'ai';
import { toMilliseconds } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { missingPeer } from '../../../platform/packages/peers.ts';
import { recordFailure } from '../../../platform/telemetry/spans.ts';
import { emitEvent } from '../agent-event.ts';
import type { JsonSchema } from '../json-schema.ts';
import { toModelMessages } from '../messages/convert.ts';
import type { Message, MessageInput, ToolCall } from '../messages/message.ts';
import { fromParts, type ReplyPart } from '../messages/parts.ts';
import { LiveParts } from './live-parts.ts';
import { type ModelSettings, type ResolvedModel, resolveModel, type ToolChoice } from './model.ts';
import { modelError } from './model-error.ts';
import { recordReply, startModelSpan } from './model-span.ts';
import { toPrompt } from './prompt.ts';
import { type Ending, readStream } from './read-stream.ts';
import { type CallKind, Refusals } from './refusals.ts';
import { toCall } from './sdk-call.ts';
import { type CallUsage, usageOf } from './usage.ts';

export interface ModelRequest {
  instructions?: string;
  messages: readonly MessageInput[];
  tools?: readonly { name: string; description: string; parameters: JsonSchema }[];
  /** For this call, in place of the model's setting. */
  toolChoice?: ToolChoice;
  /** Set when the answer is to be JSON. */
  schema?: JsonSchema;
}

export interface ModelResponse {
  /** All its text, with any remarks before the answer. */
  text: string;
  /** The `input` of a call whose arguments are not JSON is their text. */
  toolCalls: ToolCall[];
  reasoning: NonNullable<Message['reasoning']>;
  finishReason: string;
  /** These two are kept on the message. */
  parts?: Message['parts'];
  omitted?: Message['omitted'];
}

export type ModelContext = Pick<NodeContext, 'signal' | 'emit' | 'addUsage' | 'annotate'>;
type Sdk = typeof import('ai');
type SdkCall = Parameters<typeof streamText>[0];

interface Exchange {
  sdk: Sdk;
  settings: ResolvedModel;
  request: ModelRequest;
  kind: CallKind;
  signal: AbortSignal;
  /** Called at each sign of life. */
  heard(): void;
}

/** A reply that the provider pauses more often than this counts as cut off. */
const MOST_PAUSES = 10;

/** One call to a model, streamed to the run's readers. It never sends the same request twice: that is Temporal's job. */
export async function streamModel(
  given: ModelSettings,
  request: ModelRequest,
  ctx: ModelContext,
  kind: CallKind = 'turn',
): Promise<ModelResponse> {
  // The provider first, since the command that installs it brings `ai` too.
  const settings = await resolveModel(given);
  const sdk = await import('ai').catch(missingPeer('ai'));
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
  const span = startModelSpan(settings);
  try {
    ctx.signal.throwIfAborted();
    const live = new LiveParts(ctx, request.schema && sdk.parsePartialJson);
    const reply = exchange({ sdk, settings, request, kind, signal: stop.signal, heard: () => stall.refresh() }, live);
    // A model that ignores its signal must not hold the node.
    const { response, usage } = await Promise.race([reply, stopped]);
    const { finishReason, omitted } = response;
    ctx.addUsage(usage);
    ctx.annotate({ model: name, finishReason, ...(omitted && { omitted }) });
    recordReply(span, finishReason, usage);
    // What came before the filter is no answer, and is often nothing at all.
    if (response.finishReason === 'content-filter')
      throw new PerdureError(
        'MODEL_REFUSED',
        `Model "${name}" declined to answer, or its provider's content filter stopped it. Reword the request, or add "fallbackModels".`,
      );
    emitEvent(ctx, { type: 'finish', reason: response.finishReason, model: name });
    return response;
  } catch (error) {
    const failure = stop.signal.aborted || ctx.signal.aborted ? (stop.signal.reason ?? error) : modelError(error, name);
    if (!ctx.signal.aborted) recordFailure(span, failure);
    throw failure;
  } finally {
    span.end();
    clearTimeout(stall);
    ctx.signal.removeEventListener('abort', abort);
    stop.abort();
  }
}

/** What a message keeps of a response, but for its calls. */
export function saidIn({ text, reasoning, parts, omitted }: ModelResponse): Omit<MessageInput, 'role'> {
  return {
    content: text,
    ...(reasoning.length > 0 && { reasoning }),
    ...(parts && { parts }),
    ...(omitted && { omitted }),
  };
}

/** Sends the request: again without a part that the model refuses, and again when the provider pauses its own tools. */
async function exchange(
  { sdk, settings, request, kind, signal, heard }: Exchange,
  live: LiveParts,
): Promise<{ response: ModelResponse; usage: CallUsage }> {
  const { modelId } = settings.model;
  const messages = request.messages.map((message, index) => ({ ...message, id: message.id ?? `${index}` }) as Message);
  const refusals = new Refusals(modelId, messages, kind);
  const parts: ReplyPart[] = [];
  const endings: Ending[] = [];
  while (endings.length <= MOST_PAUSES) {
    const paused = toModelMessages([{ role: 'assistant', ...fromParts(parts) }]);
    const prompt = [...toPrompt(refusals.messages, settings, refusals.prefill), ...paused];
    const sent = refusals.schema ? request : { ...request, schema: undefined };
    const call = toCall(sdk, settings, sent, prompt, kind === 'turn' && request.tools !== undefined);
    try {
      const { fullStream } = sdk.streamText({ ...call, abortSignal: signal } as SdkCall);
      endings.push(await readStream(fullStream, parts, live, heard));
      if (endings.at(-1)?.rawFinishReason !== 'pause_turn') break;
    } catch (error) {
      if (parts.length > 0 || signal.aborted || !error) throw error;
      const refused = modelError(error, modelId).code === 'MODEL_REFUSED';
      if (!(refused ? refusals.learnFrom(error) : refusals.skipUnreachable(error))) throw error;
    }
  }
  const { content: text, ...said } = fromParts(parts);
  const { omitted } = refusals;
  const finishReason = endings.at(-1)?.rawFinishReason === 'pause_turn' ? 'length' : `${endings.at(-1)?.finishReason}`;
  const usages = endings.map(({ totalUsage }) => totalUsage);
  return {
    response: { text, ...said, finishReason, ...(omitted && { omitted }) },
    usage: usageOf(usages, settings.price),
  };
}
