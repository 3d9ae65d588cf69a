import { callModel, createAgent, modelFromEnv } from 'perdure/agents';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { resolveModel } from '../../../src/kits/agents/models/model.ts';
import { mockProvider } from '../../support/aimock.ts';

const usage = { prompt_tokens: 100, completion_tokens: 20, input_tokens: 100, output_tokens: 20 };
const output = z.object({ stars: z.number() });

function setEnv(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

async function call(model, more = {}) {
  const ctx = { signal: new AbortController().signal, emit: vi.fn(), addUsage: vi.fn(), annotate: vi.fn() };
  const answer = await callModel(ctx, { model, prompt: 'Rate it.', ...more });
  return { answer, usage: ctx.addUsage.mock.calls[0][0] };
}

beforeEach(() => {
  for (const name of Object.keys(process.env))
    if (/^(PERDURE_MODEL|OPENAI_|ANTHROPIC_|OLLAMA_|GEMINI_|GOOGLE_)/.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => void vi.unstubAllEnvs());

describe('modelFromEnv()', () => {
  it.each([
    ['OpenAI/gpt-4.1', 'OPENAI_BASE_URL', 'OPENAI_API_KEY', 'gpt-4.1', '/v1/chat/completions'],
    ['anthropic/claude-sonnet-4-5', 'ANTHROPIC_BASE_URL', 'ANTHROPIC_API_KEY', 'claude-sonnet-4-5', '/v1/messages'],
    ['anthropic/claude-sonnet-4-5', 'ANTHROPIC_BASE_URL', 'ANTHROPIC_AUTH_TOKEN', 'claude-sonnet-4-5', '/v1/messages'],
    ['ollama/team/llama:8b', 'OLLAMA_HOST', 'OLLAMA_API_KEY', 'team/llama:8b', '/v1/chat/completions'],
    ['google/gemini-3-pro', 'GEMINI_BASE_URL', 'GEMINI_API_KEY', 'gemini-3-pro', '/v1/chat/completions'],
    ['qwen', 'PERDURE_MODEL_URL', 'PERDURE_MODEL_API_KEY', 'qwen', '/v1/chat/completions'],
    ['openai/routed', 'PERDURE_MODEL_URL', 'PERDURE_MODEL_API_KEY', 'openai/routed', '/v1/chat/completions'],
  ])('reaches %s by %s and %s, with the schema and with usage', async (name, urlName, keyName, id, path) => {
    const model = modelFromEnv();
    const { url, requests } = await mockProvider({ content: '{"stars": 4}', usage });
    setEnv({ PERDURE_MODEL: `${name}\r`, [urlName]: url.replace('/v1', '/'), [keyName]: 'the-key\r' });
    expect(await call(model, { output })).toMatchObject({ answer: { stars: 4 }, usage: { inputTokens: 100 } });
    const [{ headers, body }] = requests;
    expect(requests).toMatchObject([{ path, body: { model: id } }]);
    expect(headers['x-api-key'] ?? headers.authorization).toMatch(/^(Bearer )?the-key$/);
    expect((body.response_format ?? body.output_config.format).type).toBe('json_schema');
  });

  it('takes settings from the environment, and overrides before them', async () => {
    const { url, requests } = await mockProvider({ content: '{"stars": 4}', usage });
    setEnv({
      PERDURE_MODEL: 'qwen',
      PERDURE_MODEL_URL: url,
      OPENAI_API_KEY: 'for-another-host',
      PERDURE_MODEL_TEMPERATURE: '0.7',
      PERDURE_MODEL_MAX_OUTPUT_TOKENS: '50',
      PERDURE_MODEL_OPTIONS: '{"compatible": {"top_k": 3}}',
      PERDURE_MODEL_PRICE: '10000, 50000',
      PERDURE_MODEL_STRUCTURED_OUTPUTS: 'False',
    });
    expect((await call(modelFromEnv(), { output })).usage.cost).toBe(2);
    const overridden = modelFromEnv({ model: 'phi', temperature: 0, price: { input: 0, output: 0 } });
    expect((await call(overridden)).usage.cost).toBe(0);
    expect(requests.map(({ body }) => body)).toMatchObject([
      { model: 'qwen', temperature: 0.7, max_tokens: 50, top_k: 3 },
      { model: 'phi', temperature: 0, max_tokens: 50 },
    ]);
    expect([requests[0].body.response_format, requests[0].headers.authorization]).toEqual([undefined, undefined]);
    expect(createAgent({ name: 'priced', model: modelFromEnv(), budget: { cost: 1 } }).name).toBe('priced');
  });

  it.each([
    [{ PERDURE_MODEL: 'openai/gpt-5', OPENAI_BASE_URL: '' }, 'https://api.openai.com/v1', 'openai.responses'],
    [{ PERDURE_MODEL: 'anthropic/claude' }, 'https://api.anthropic.com/v1', 'anthropic.messages'],
    [{ PERDURE_MODEL: 'ollama/phi' }, 'http://127.0.0.1:11434/v1', 'ollama.chat'],
    [{ PERDURE_MODEL: 'ollama/phi', OLLAMA_HOST: 'localhost' }, 'http://localhost:11434/v1', 'ollama.chat'],
  ])('has the usual address for %o, which is read and never called', async (variables, url, provider) => {
    setEnv({ OPENAI_API_KEY: 'key', ANTHROPIC_API_KEY: 'key', ...variables });
    const { model } = await resolveModel(modelFromEnv());
    expect([model.config.baseURL ?? model.config.url({ path: '' }), model.provider]).toEqual([url, provider]);
  });

  it.each([
    [{}, 'Give the worker PERDURE_MODEL'],
    [{ PERDURE_MODEL: 'gpt-5' }, 'names no provider'],
    [{ PERDURE_MODEL: 'openai/gpt-5' }, 'Set OPENAI_API_KEY'],
    [{ PERDURE_MODEL: 'anthropic/claude' }, 'Set ANTHROPIC_API_KEY'],
    [{ PERDURE_MODEL: 'openai/gpt-5', OPENAI_API_KEY: 'hunter2\nmore' }, 'OPENAI_API_KEY must be one line'],
    [{ PERDURE_MODEL: 'phi', PERDURE_MODEL_URL: 'http://ada:hunter2@127.0.0.1/v1' }, 'PERDURE_MODEL_URL must be'],
    [{ PERDURE_MODEL: 'phi', PERDURE_MODEL_URL: 'localhost:8000' }, 'PERDURE_MODEL_URL must be'],
    [{ PERDURE_MODEL_TEMPERATURE: '0,7' }, 'PERDURE_MODEL_TEMPERATURE must be'],
    [{ PERDURE_MODEL_MAX_OUTPUT_TOKENS: '4k' }, 'PERDURE_MODEL_MAX_OUTPUT_TOKENS must be'],
    [{ PERDURE_MODEL_OPTIONS: '{"top_k": 3}' }, 'PERDURE_MODEL_OPTIONS must be'],
    [{ PERDURE_MODEL_PRICE: '1,25,10' }, 'PERDURE_MODEL_PRICE must be'],
    [{ PERDURE_MODEL_CACHE_PRICE: '0.3,' }, 'PERDURE_MODEL_CACHE_PRICE must be'],
    [{ PERDURE_MODEL: 'google/gemini' }, 'Set GEMINI_API_KEY'],
    [{ PERDURE_MODEL_STALL_TIMEOUT: '5' }, 'PERDURE_MODEL_STALL_TIMEOUT must be'],
  ])('says what is wrong with %o, and is not retried', async (variables, words) => {
    const model = modelFromEnv();
    setEnv(variables);
    const error = await resolveModel(model).catch((thrown) => thrown);
    expect(error).toMatchObject({ retryable: false, message: expect.stringContaining(words) });
    expect(error.message).not.toContain('hunter2');
  });

  it("leaves a router's Gemini model to the router, and reads the cache's prices", async () => {
    setEnv({
      PERDURE_MODEL_URL: 'http://127.0.0.1/v1',
      GEMINI_API_KEY: 'key',
      PERDURE_MODEL_PRICE: '3,15',
      PERDURE_MODEL_CACHE_PRICE: '0.3,3.75',
    });
    expect(await resolveModel(modelFromEnv({ model: 'google/gemini' }))).toMatchObject({
      model: { provider: 'compatible.chat', modelId: 'google/gemini' },
      price: { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 },
    });
  });

  it('names the setting that gets round an endpoint that cannot stream, or take a schema', async () => {
    const { url, requests } = await mockProvider(
      { content: 'Never sent.', fault: { events: 0, how: 'end' } },
      { status: 500, error: { message: "response_format.type: Input should be 'text' or 'json_object'" } },
      { content: '{"stars": 4}', usage },
    );
    setEnv({ PERDURE_MODEL: 'qwen', PERDURE_MODEL_URL: url });
    await expect(call(modelFromEnv(), { output })).rejects.toThrow('PERDURE_MODEL_STREAM');
    setEnv({ PERDURE_MODEL_STREAM: 'false' });
    await expect(call(modelFromEnv(), { output })).rejects.toMatchObject({
      retryable: false,
      message: expect.stringContaining('PERDURE_MODEL_STRUCTURED_OUTPUTS'),
    });
    const whole = await call(modelFromEnv({ structuredOutputs: false }), { output });
    expect(whole).toMatchObject({ answer: { stars: 4 }, usage: { inputTokens: 100 } });
    expect(requests.map(({ body }) => body.stream)).toEqual([true, undefined, undefined]);
  });

  it('sends a local server no null content beside tool calls', async () => {
    const { url, requests } = await mockProvider({ content: 'Good.' });
    setEnv({ PERDURE_MODEL: 'qwen', PERDURE_MODEL_URL: url });
    const prompt = [
      { role: 'user', content: 'Rate it.' },
      { role: 'assistant', content: '', toolCalls: [{ id: 'one', name: 'read', input: {} }] },
      { role: 'tool', content: 'A lamp.', toolCallId: 'one' },
    ];
    await call(modelFromEnv(), { prompt });
    expect(requests[0].body.messages[1]).toMatchObject({ content: '', tool_calls: [{ id: 'one' }] });
  });

  it('refuses an override that it does not know', () => {
    expect(() => modelFromEnv({ temprature: 1 })).toThrow(/temperature/);
  });
});
