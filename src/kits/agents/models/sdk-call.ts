import type { wrapLanguageModel } from 'ai';
import { deepWellFormed } from '../../../base/text.ts';
import { toModelMessages } from '../messages/convert.ts';
import type { ModelSettings, SdkModel } from './model.ts';
import type { ModelRequest } from './stream-model.ts';

type Wrappable = Parameters<typeof wrapLanguageModel>[0]['model'];

/** These ask for strict mode unless told not to, and it refuses a schema with an open object or an optional key. */
const STRICT_BY_DEFAULT = ['openai', 'openaiCompatible', 'groq'];

/** A request as the options of the AI SDK's `streamText`. */
export function toCall(
  sdk: typeof import('ai'),
  settings: ModelSettings & { model: SdkModel },
  request: ModelRequest,
): object {
  const { instructions, messages, tools = [], schema } = deepWellFormed(request);
  const { model, temperature, maxOutputTokens, providerOptions, structuredOutputs = true, stream = true } = settings;
  // Not every provider takes a system message in the middle of a conversation.
  const system = [instructions, ...messages.map(({ role, content }) => role === 'system' && content)]
    .filter(Boolean)
    .join('\n\n');
  // A model that is held to a schema often stops calling tools, so beside tools the instructions alone ask for it.
  const native = structuredOutputs && schema?.type === 'object' && tools.length === 0;
  const lenient = STRICT_BY_DEFAULT.map((name) => [name, { strictJsonSchema: false, ...providerOptions?.[name] }]);
  // OpenAI's Responses API takes a tool as strict unless told, and the model then fills in every optional argument.
  const strict = model.provider.endsWith('.responses') ? false : undefined;
  // With no `execute` and no validator, the SDK only reports each call.
  const offered = tools.map(({ name, description, parameters }) => [
    name,
    { description, inputSchema: sdk.jsonSchema(parameters), strict },
  ]);
  return {
    model: stream
      ? model
      : sdk.wrapLanguageModel({ model: model as Wrappable, middleware: sdk.simulateStreamingMiddleware() }),
    system: system || undefined,
    messages: toModelMessages(messages.filter(({ role }) => role !== 'system')),
    tools: offered.length > 0 ? Object.fromEntries(offered) : undefined,
    // The SDK's object output holds text back until it parses, so only its response format is taken.
    output: native
      ? { ...sdk.Output.text(), responseFormat: sdk.Output.object({ schema: sdk.jsonSchema(schema) }).responseFormat }
      : undefined,
    temperature,
    maxOutputTokens,
    providerOptions: native ? { ...providerOptions, ...Object.fromEntries(lenient) } : providerOptions,
    maxRetries: 0,
    // Errors are in the stream too. The default prints them, request and all.
    onError: () => undefined,
  };
}
