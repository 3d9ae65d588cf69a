import type { ModelMessage, wrapLanguageModel } from 'ai';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { deepWellFormed } from '../../../base/text.ts';
import { isJsonObject } from '../json.ts';
import type { ModelSettings, ResolvedModel, ToolChoice } from './model.ts';
import type { ModelRequest } from './stream-model.ts';

type Sdk = typeof import('ai');
type Wrappable = Parameters<typeof wrapLanguageModel>[0]['model'];

/** These ask for strict mode unless told not to, and it refuses a schema with an open object or an optional key. */
const STRICT_BY_DEFAULT = ['openai', 'openaiCompatible', 'groq'];
/** From the limits on a schema's complexity, in Anthropic's guide to structured outputs. */
const MOST_UNIONS_FOR_CLAUDE = 16;
const CACHED = { providerOptions: { anthropic: { cacheControl: { type: 'ephemeral' } } } };

/**
 * A request as the options of the AI SDK's `streamText`.
 *
 * @param goesOn Whether later calls will begin with this prompt, so that it is worth what it costs to cache.
 */
export function toCall(
  sdk: Sdk,
  settings: ResolvedModel,
  request: ModelRequest,
  prompt: readonly ModelMessage[],
  goesOn: boolean,
): object {
  const { instructions, messages, schema } = request;
  const { model, structuredOutputs = true, stream = true, promptCache = true } = settings;
  const { temperature, topP, topK, presencePenalty, frequencyPenalty, seed, stopSequences, maxOutputTokens } = settings;
  const isClaude = /anthropic|claude/i.test(`${model.provider} ${model.modelId}`);
  // Not every provider takes a system message in the middle of a conversation.
  const system = [instructions, ...messages.map(({ role, content }) => role === 'system' && content)]
    .filter((text) => text && text.trim() !== '')
    .join('\n\n');
  const tools = toolsOf(sdk, settings, request);
  // A model that is held to a schema often stops calling tools, so beside tools the instructions alone ask for it.
  const native =
    structuredOutputs &&
    schema?.type === 'object' &&
    !tools &&
    !(isClaude && countUnions(schema) > MOST_UNIONS_FOR_CLAUDE);
  // Claude caches a prompt up to each mark. Marks of ours could clash with those of a user's own setting.
  const marks = isClaude && promptCache && !settings.providerOptions?.anthropic?.cacheControl;
  const texts = deepWellFormed({
    system: system ? (marks ? { role: 'system', content: system, ...CACHED } : system) : undefined,
    messages: prompt.map((one, index) =>
      marks && goesOn && index === prompt.length - 1 ? { ...one, ...CACHED } : one,
    ),
  });
  return {
    model: stream
      ? model
      : sdk.wrapLanguageModel({ model: model as Wrappable, middleware: sdk.simulateStreamingMiddleware() }),
    ...texts,
    tools,
    toolChoice: tools && toolChoiceOf(settings, request, Object.keys(tools)),
    // The SDK's object output holds text back until it parses, so only its response format is taken.
    output: native
      ? {
          ...sdk.Output.text(),
          responseFormat: sdk.Output.object({ schema: sdk.jsonSchema(deepWellFormed(schema)) }).responseFormat,
        }
      : undefined,
    ...{ temperature, topP, topK, presencePenalty, frequencyPenalty, seed, stopSequences, maxOutputTokens },
    providerOptions: providerOptionsOf(settings, native),
    // A provider's pings reach us only as raw chunks.
    includeRawChunks: true,
    maxRetries: 0,
    // Errors are in the stream too. The default prints them, request and all.
    onError: () => undefined,
  };
}

/** A request with no list of tools, such as one for a summary, does not get the provider's either. */
function toolsOf(sdk: Sdk, { model, providerTools = {} }: ResolvedModel, { tools }: ModelRequest): object | undefined {
  if (!tools) return undefined;
  const twice = tools.find(({ name }) => Object.hasOwn(providerTools, name))?.name;
  if (twice) {
    const message = `Model "${model.modelId}" has "${twice}" in its "providerTools", and a tool has that name too. Rename one.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  // OpenAI's Responses API takes a tool as strict unless told, and the model then fills in every optional argument.
  const strict = model.provider.endsWith('.responses') ? false : undefined;
  // With no `execute` and no validator, the SDK only reports each call.
  const own = deepWellFormed(tools).map(({ name, description, parameters }) => [
    name,
    { description, inputSchema: sdk.jsonSchema(parameters), strict },
  ]);
  const all = [...own, ...Object.entries(providerTools)];
  return all.length > 0 ? Object.fromEntries(all) : undefined;
}

function toolChoiceOf(settings: ModelSettings, request: ModelRequest, names: string[]): ToolChoice | undefined {
  const { messages } = request;
  const asked = messages.findLastIndex(({ role, type }) => role === 'user' && type !== 'correction');
  const hasCalled = messages.slice(asked + 1).some(({ role }) => role === 'tool');
  const choice = request.toolChoice ?? (hasCalled && settings.toolChoice !== 'none' ? undefined : settings.toolChoice);
  if (typeof choice !== 'object' || names.includes(choice.toolName)) return choice;
  const message = `"toolChoice" names "${choice.toolName}", which the model is not offered. ${suggest(choice.toolName, names)}`;
  throw new PerdureError('INVALID_CONFIGURATION', message);
}

function providerOptionsOf({ model, providerOptions }: ResolvedModel, native: boolean): object {
  const options = { ...providerOptions };
  const setDefault = (name: string, values: object): void => {
    options[name] = { ...values, ...options[name] };
  };
  if (native) for (const name of STRICT_BY_DEFAULT) setDefault(name, { strictJsonSchema: false });
  // When OpenAI stores nothing, the SDK asks for the reasoning itself, encrypted, in place of an id that expires.
  const name = options.azure ? 'azure' : 'openai';
  const { conversation, previousResponseId } = options[name] ?? {};
  if (model.provider.endsWith('.responses') && !conversation && !previousResponseId) setDefault(name, { store: false });
  return options;
}

function countUnions(schema: unknown): number {
  if (typeof schema !== 'object' || schema === null) return 0;
  const isUnion = isJsonObject(schema) && [schema.anyOf, schema.oneOf, schema.type].some(Array.isArray);
  return Object.values(schema).reduce((sum: number, child) => sum + countUnions(child), Number(isUnion));
}
