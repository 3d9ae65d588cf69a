import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { missingPeer } from '../../../platform/packages/peers.ts';
import type { SdkModel } from './model.ts';
import { keyVariable, urlVariable } from './variables.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** By the prefix of a model's name. Each gives its own default URL, since the SDK would take an empty variable for one. */
export const PROVIDERS: ReadonlyMap<string, (id: string) => Promise<SdkModel>> = new Map([
  ['openai', openai],
  ['anthropic', anthropic],
  ['google', google],
  ['ollama', ollama],
]);

async function openai(id: string): Promise<SdkModel> {
  const apiKey = keyVariable('OPENAI_API_KEY') ?? missingKey('OPENAI_API_KEY', id);
  const url = urlVariable('OPENAI_BASE_URL');
  const { createOpenAI } = await import('@ai-sdk/openai').catch(missingPeer('@ai-sdk/openai'));
  const provider = createOpenAI({ apiKey, baseURL: url ?? 'https://api.openai.com/v1' });
  // Every gateway speaks Chat Completions, and only some the Responses API.
  return url && !new URL(url).hostname.endsWith('.openai.com') ? provider.chat(id) : provider.responses(id);
}

async function anthropic(id: string): Promise<SdkModel> {
  const apiKey = keyVariable('ANTHROPIC_API_KEY');
  const authToken = apiKey ? undefined : (keyVariable('ANTHROPIC_AUTH_TOKEN') ?? missingKey('ANTHROPIC_API_KEY', id));
  const baseURL = urlVariable('ANTHROPIC_BASE_URL') ?? 'https://api.anthropic.com/v1';
  const { createAnthropic } = await import('@ai-sdk/anthropic').catch(missingPeer('@ai-sdk/anthropic'));
  return createAnthropic({ apiKey, authToken, baseURL })(id);
}

function google(id: string): Promise<SdkModel> {
  const apiKey =
    keyVariable('GEMINI_API_KEY') ?? keyVariable('GOOGLE_GENERATIVE_AI_API_KEY') ?? missingKey('GEMINI_API_KEY', id);
  const url = urlVariable('GEMINI_BASE_URL') ?? 'https://generativelanguage.googleapis.com/v1beta/openai';
  return compatible('google', id, url, apiKey);
}

function ollama(id: string): Promise<SdkModel> {
  // As Ollama reads it, a host may come with no scheme and no port.
  const url = urlVariable('OLLAMA_HOST', (host) =>
    host.includes('://') ? host : `http://${host}${/:\d+(\/|$)/.test(host) ? '' : ':11434'}`,
  );
  return compatible('ollama', id, url ?? 'http://127.0.0.1:11434/v1', keyVariable('OLLAMA_API_KEY'));
}

/** @param name The key of its `providerOptions`. */
export async function compatible(name: string, id: string, baseURL: string, apiKey?: string): Promise<SdkModel> {
  const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible').catch(
    missingPeer('@ai-sdk/openai-compatible'),
  );
  return createOpenAICompatible({
    name,
    baseURL,
    apiKey,
    // Without these two, the schema is dropped and a stream tells no usage.
    supportsStructuredOutputs: true,
    includeUsage: true,
    transformRequestBody: LOOPBACK.test(new URL(baseURL).hostname) ? withoutNullContent : undefined,
  })(id);
}

/**
 * Beside tool calls the SDK sends `content: null`, as the protocol has it. A local server's chat template may take only
 * text, while a gateway may refuse empty text, so only a server on this machine is sent that.
 */
function withoutNullContent(body: Record<string, unknown>): Record<string, unknown> {
  const messages = body.messages as { content?: unknown }[];
  return { ...body, messages: messages.map((message) => ({ ...message, content: message.content ?? '' })) };
}

function missingKey(name: string, id: string): never {
  throw new PerdureError('MODEL_UNAUTHORIZED', `Model "${id}" needs an API key. Set ${name} for the worker.`);
}
