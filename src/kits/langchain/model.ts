// A LangChain chat model as a language model of the AI SDK, so that all of Perdure's handling of a call applies to it.
// `@ai-sdk/langchain` has no such adapter: it turns LangChain's streams into those of the SDK's chat UI.
import type { BaseChatModel } from '@langchain/core/language_models/chat_models';
import type { AIMessageChunk, BaseMessage } from '@langchain/core/messages';
import type { ModelMessage } from 'ai';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { isJsonObject } from '../agents/json.ts';
import { fromModelMessages } from '../agents/messages/convert.ts';
import type { SdkModel } from '../agents/models/model.ts';
import { callsIn, reasoningIn, signedIn, signedOn, textIn, toLangChainMessages } from './messages.ts';

type Adapter = Extract<SdkModel, { specificationVersion: 'v3' }>;
type Call = Parameters<Adapter['doStream']>[0];
type Whole = Awaited<ReturnType<Adapter['doGenerate']>>;
type Part = Awaited<ReturnType<Adapter['doStream']>>['stream'] extends ReadableStream<infer One> ? One : never;

/** LangChain takes these when a model is made, and has no common way to set them for one call. */
const FIXED = [
  'temperature',
  'topP',
  'topK',
  'presencePenalty',
  'frequencyPenalty',
  'seed',
  'maxOutputTokens',
] as const;

/** LangChain passes on each provider's own word for why a reply ended. */
const ENDINGS: readonly [RegExp, Whole['finishReason']['unified']][] = [
  [/^(length|max_(output_)?tokens|model_context_window_exceeded)$/i, 'length'],
  [/content_filter|refusal|safety|guardrail|prohibited|blocklist|recitation/i, 'content-filter'],
];
/** These always give such a word, so a stream with none was cut. */
const ALWAYS_END: readonly unknown[] = ['openai', 'anthropic'];

/**
 * A LangChain chat model, for `createAgent`, `callModel` or anything else that takes a model.
 *
 * @example
 * const model = langchainModel(new ChatOpenAI({ model: 'gpt-5' }));
 */
export function langchainModel(chat: BaseChatModel): SdkModel {
  if (typeof chat?._modelType !== 'function' || chat._modelType() !== 'base_chat_model') {
    const message =
      'langchainModel() takes a LangChain chat model itself, and not a chain or what bindTools() or withStructuredOutput() gives. Give those as the agent\'s "tools" and "output".';
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const { model, modelName } = chat as { model?: unknown; modelName?: unknown };
  const modelId = [model, modelName].find((name) => typeof name === 'string') ?? chat._llmType();
  const adapter: Adapter = {
    specificationVersion: 'v3',
    provider: 'langchain',
    modelId,
    // The provider is given a file's URL, as it would be without Perdure.
    supportedUrls: { '*': [/^https?:/] },
    async doStream(call) {
      const parts = streamed(chat, modelId, call);
      const stream = new ReadableStream<Part>({
        async pull(controller) {
          // The SDK treats an error part as a provider's answer, and a broken stream as a fault of its own.
          const next = await parts.next().catch((error: unknown) => ({
            done: false,
            value: { type: 'error', error: translated(error) } as const,
          }));
          if (next.done) controller.close();
          else controller.enqueue(next.value);
        },
        cancel: async () => void (await parts.return(undefined)),
      });
      return { stream };
    },
    async doGenerate(call) {
      const reply = await withTools(chat, modelId, call)
        .invoke(promptOf(call, modelId), optionsOf(call))
        .catch((error: unknown) => Promise.reject(translated(error)));
      const [text, providerMetadata] = [reasoningIn(reply), metadataOf(reply, modelId)];
      const reasoning = text || providerMetadata ? [{ type: 'reasoning', text, providerMetadata } as const] : [];
      const content: Whole['content'] = [...reasoning, { type: 'text', text: textIn(reply) }, ...callsOf(reply)];
      return { content, ...endingOf(reply, false), warnings: warningsOf(call) };
    },
  };
  return adapter;
}

async function* streamed(chat: BaseChatModel, modelId: string, call: Call): AsyncGenerator<Part> {
  yield { type: 'stream-start', warnings: warningsOf(call) };
  const begun = new Set<string>();
  function* begin(type: 'text' | 'reasoning'): Generator<Part> {
    if (!begun.has(type)) yield { type: `${type}-start`, id: type };
    begun.add(type);
  }
  /** Only the first piece of a call has its id. The rest have its index. */
  const callIds = new Map<unknown, string>();
  let reply: AIMessageChunk | undefined;

  for await (const chunk of await withTools(chat, modelId, call).stream(promptOf(call, modelId), optionsOf(call))) {
    reply = reply ? reply.concat(chunk) : chunk;
    // A chunk with nothing to show is still a sign of life.
    yield { type: 'raw', rawValue: undefined };
    const deltas = { reasoning: reasoningIn(chunk), text: textIn(chunk) };
    for (const type of ['reasoning', 'text'] as const) {
      if (!deltas[type]) continue;
      yield* begin(type);
      yield { type: `${type}-delta`, id: type, delta: deltas[type] };
    }
    for (const { id: given, name, index, args } of chunk.tool_call_chunks ?? []) {
      if (given && name && callIds.get(index) !== given) {
        callIds.set(index, given);
        yield { type: 'tool-input-start', id: given, toolName: name };
      }
      const id = callIds.get(index);
      if (id && args) yield { type: 'tool-input-delta', id, delta: args };
    }
  }

  if (!reply) return;
  const providerMetadata = metadataOf(reply, modelId);
  if (providerMetadata) yield* begin('reasoning');
  if (begun.has('reasoning')) yield { type: 'reasoning-end', id: 'reasoning', providerMetadata };
  if (begun.has('text')) yield { type: 'text-end', id: 'text' };
  yield* callsOf(reply);
  yield { type: 'finish', ...endingOf(reply, true) };
}

function withTools(chat: BaseChatModel, modelId: string, call: Call): Pick<BaseChatModel, 'invoke' | 'stream'> {
  const { tools = [], toolChoice = { type: 'auto' } } = call;
  const refuse = (problem: string): never => {
    throw new PerdureError('INVALID_CONFIGURATION', `LangChain's model "${modelId}" ${problem}`);
  };
  if (tools.length === 0) return chat;
  if (!chat.bindTools) return refuse('has no bindTools(), so it cannot call tools. Use a model that has.');
  const offered = tools.map((one) =>
    one.type === 'function'
      ? { name: one.name, description: one.description, schema: one.inputSchema }
      : refuse('cannot take "providerTools", which are the AI SDK\'s. Use that provider\'s model of the AI SDK.'),
  );
  const { type } = toolChoice;
  const choice = type === 'tool' ? toolChoice.toolName : type === 'required' ? 'any' : type;
  // Some integrations refuse any choice, even the default.
  return chat.bindTools(offered, type === 'auto' ? undefined : { tool_choice: choice });
}

/** What another model signed is left out. */
function promptOf({ prompt }: Call, modelId: string): BaseMessage[] {
  return toLangChainMessages(
    fromModelMessages(prompt as ModelMessage[]).map(({ id: _id, reasoning, ...message }) => ({
      ...message,
      reasoning: reasoning?.filter((one) => (signedOn(one)?.model ?? modelId) === modelId),
    })),
  );
}

/** Retries are Temporal's job. LangChain would make six of its own within each attempt. */
function optionsOf({ abortSignal: signal, stopSequences: stop, providerOptions }: Call): object {
  return { maxRetries: 0, ...(stop && { stop }), ...providerOptions?.langchain, signal };
}

function warningsOf(call: Call): Whole['warnings'] {
  const details = 'Set it on the LangChain model.';
  return FIXED.filter((name) => call[name] !== undefined).map((feature) => ({ type: 'unsupported', feature, details }));
}

function metadataOf(reply: AIMessageChunk, model: string): Whole['providerMetadata'] {
  const signed = signedIn(reply);
  return signed && ({ langchain: { ...signed, model } } as Whole['providerMetadata']);
}

function callsOf(reply: AIMessageChunk): Extract<Part, { type: 'tool-call' }>[] {
  return callsIn(reply).map(({ id, name, text }) => ({
    type: 'tool-call',
    toolCallId: id,
    toolName: name,
    input: text,
  }));
}

function endingOf(reply: AIMessageChunk, wasStreamed: boolean): Pick<Whole, 'finishReason' | 'usage'> {
  const said: Record<string, unknown> = { ...reply.additional_kwargs, ...reply.response_metadata };
  const inner = (key: string, field: string): unknown => isJsonObject(said[key]) && said[key][field];
  const raw = [
    ...[said.finish_reason, said.finishReason, said.stop_reason, said.stopReason, said.done_reason],
    ...[inner('messageStop', 'stopReason'), inner('incomplete_details', 'reason'), said.status],
  ].find((word): word is string => typeof word === 'string' && word !== '');
  const wasCut = wasStreamed && !raw && ALWAYS_END.includes(said.model_provider);
  const usual = wasCut || raw === 'failed' ? 'error' : callsIn(reply).length > 0 ? 'tool-calls' : 'stop';
  const { input_tokens, output_tokens, input_token_details, output_token_details } = reply.usage_metadata ?? {};
  const { cache_read: cacheRead, cache_creation: cacheWrite } = input_token_details ?? {};
  return {
    finishReason: { unified: ENDINGS.find(([words]) => words.test(raw ?? ''))?.[1] ?? usual, raw },
    usage: {
      inputTokens: { total: input_tokens, noCache: undefined, cacheRead, cacheWrite },
      outputTokens: { total: output_tokens, text: undefined, reasoning: output_token_details?.reasoning },
    },
  };
}

/** Most of LangChain's errors have the HTTP status that `modelError` goes by. This marks those that have none. */
function translated(cause: unknown): unknown {
  if (!(cause instanceof Error) || cause instanceof PerdureError) return cause;
  const marked = (fields: object): Error => Object.assign(new Error(messageOf(cause), { cause }), fields);
  if (cause.name === 'ContextOverflowError') return marked({ code: 'context_length_exceeded' });
  if (cause.name === 'ModelRefusalError') return marked({ name: 'AI_InvalidPromptError' });
  return /missing credentials|api key not found/i.test(cause.message) ? marked({ name: 'AI_LoadAPIKeyError' }) : cause;
}
