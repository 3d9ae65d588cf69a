import { createAnthropic } from '@ai-sdk/anthropic';
import { createOpenAI } from '@ai-sdk/openai';
import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import { APICallError, DownloadError } from 'ai';
import { START, StateGraph } from 'perdure';
import { callModel, createAgent, tool } from 'perdure/agents';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { modelError } from '../../../src/kits/agents/models/model-error.ts';
import { calls, failure, mockProvider } from '../../support/aimock.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const apiKey = 'plain0words0that0open0the0door';
const PROTOCOLS = {
  'OpenAI Responses': (baseURL) => createOpenAI({ baseURL, apiKey }).responses('gpt-4.1'),
  'OpenAI Chat Completions': (baseURL) => createOpenAI({ baseURL, apiKey }).chat('gpt-4.1'),
  'OpenAI-compatible': (baseURL) =>
    createOpenAICompatible({ name: 'mock', baseURL, apiKey, includeUsage: true, supportsStructuredOutputs: true })('m'),
  Anthropic: (baseURL) => createAnthropic({ baseURL, apiKey })('claude-sonnet-4-5'),
};
const usage = { prompt_tokens: 100, completion_tokens: 20, input_tokens: 100, output_tokens: 20 };
const retry = { initialInterval: 10, backoffCoefficient: 1, maximumAttempts: 8 };
const weather = tool({
  name: 'weather',
  description: 'Tells the weather.',
  input: z.object({ city: z.string(), note: z.string().optional() }),
  execute: ({ city }) => `Rain in ${city}`,
});

async function ask(options, onEvent = (_event) => {}) {
  const agent = createAgent({ name: 'wired', retry, ...options });
  const { client } = await cluster.serve(agent);
  const run = await client.start(agent, { messages: [{ role: 'user', content: 'Weather?' }] });
  const events = [];
  let text = '';
  for await (const event of run.events()) {
    events.push(event);
    onEvent(event);
    if (event.type === 'text') text += event.text;
    if (event.type === 'retracted') text = '';
  }
  const data = (type: string) => events.flatMap(({ data }) => (data?.type === type ? [data] : []));
  const report = await run.report();
  const attempts = report.nodes.filter(({ node }) => node === 'model').map((node) => node.attempts);
  return { ...events.at(-1).outcome, run, events, text, data, report, attempts };
}

describe.each(Object.entries(PROTOCOLS))('over %s', (_name, modelAt) => {
  it('streams calls and text, hands mistakes back to the model, and adds up usage and cost', async () => {
    const input = { city: 'Oslo', note: 'long enough to come in several pieces' };
    const { url, requests } = await mockProvider(
      { ...calls('weather', input), usage },
      { ...calls('wether', { city: 'Rome' }), usage },
      { content: 'Take an umbrella.', usage },
    );
    const model = { model: modelAt(url), temperature: 0.5, maxOutputTokens: 99, price: { input: 2, output: 10 } };
    const { value, text, data, report } = await ask({ model, instructions: 'Be brief.', tools: [weather] });

    expect([value.answer, text]).toEqual(['Take an umbrella.', 'Take an umbrella.']);
    const pieces = data('tool-call-delta').filter(({ name }) => name === 'weather');
    expect(pieces.length).toBeGreaterThan(1);
    expect(JSON.parse(pieces.map(({ delta }) => delta).join(''))).toEqual(input);
    expect(data('tool-call')).toMatchObject([{ name: 'weather', input }, { name: 'wether' }]);
    expect(data('finish').map(({ reason }) => reason)).toEqual(['tool-calls', 'tool-calls', 'stop']);
    expect(report.usage).toMatchObject({ modelCalls: 3, inputTokens: 300, outputTokens: 60 });
    expect(report.usage.cost).toBeCloseTo(0.0012, 8);
    const sent = requests.map(({ body }) => JSON.stringify(body));
    expect(sent).toHaveLength(3);
    for (const part of ['Be brief.', '"temperature":0.5', 'tokens":99']) expect(sent[0]).toContain(part);
    expect(sent[1]).toContain('Rain in Oslo');
    expect(sent[2]).toContain('There is no tool');
  });

  it('asks for typed output in a form that strict mode cannot refuse, and streams it', async () => {
    // On the Responses API, aimock leaves out why an answer is incomplete.
    const withReason = (stream: string) =>
      stream.replaceAll('"status":"incomplete"', '$&,"incomplete_details":{"reason":"max_output_tokens"}');
    const forecast = { city: 'Oslo', days: ['rain', 'more rain', 'sleet', 'snow'] };
    const { url, requests } = await mockProvider(
      { content: '{"city": "Os', finishReason: 'length', edit: withReason },
      { content: JSON.stringify(forecast) },
    );
    const output = z.object({ city: z.string(), days: z.array(z.string()), note: z.string().optional() });
    const { value, data } = await ask({ model: modelAt(url), output });

    expect(value.output).toEqual(forecast);
    expect(data('partial-output').length).toBeGreaterThan(2);
    const { text, response_format, output_config } = requests[0].body;
    const format = text?.format ?? response_format?.json_schema ?? output_config.format;
    expect(format.schema.required).toEqual(['city', 'days']);
    expect(format.strict).not.toBe(true);
    expect(JSON.stringify(requests[1].body)).toContain('cut off at the output limit');
  });

  it('leaves 429, 5xx, cut streams and stalls to Temporal, with one request for each attempt', async () => {
    const content = 'This answer never gets as far as its end, however often it is begun.';
    const { url, requests } = await mockProvider(
      failure(429, 'Slow down.', { retryAfter: 1 }),
      failure(503, 'Try later.'),
      { content, fault: { events: 7, how: 'reset' } },
      { content, fault: { events: 7, how: 'end' } },
      { content, fault: { events: 7, how: 'stall' } },
      { content: 'Whole.' },
    );
    // Only the call that stalls is impatient, so that a slow machine cannot make another look stalled.
    const model = () => ({ model: modelAt(url), stallTimeout: requests.length === 4 ? '2s' : '1m' });
    const { value, text, attempts } = await ask({ model: { model } });

    expect([value.answer, text]).toEqual(['Whole.', 'Whole.']);
    expect([attempts, requests.length]).toEqual([[6], 6]);
    expect(requests[1].at - requests[0].at).toBeGreaterThanOrEqual(900);
  });

  it('tries 400, 401 and an overflow once each, and keeps the key out of history and logs', async () => {
    vi.stubEnv('MOCK_API_KEY', apiKey);
    const logs = [vi.spyOn(process.stderr, 'write'), vi.spyOn(console, 'error'), vi.spyOn(console, 'warn')];
    onTestFinished(() => void vi.unstubAllEnvs().restoreAllMocks());
    const { url, requests } = await mockProvider(
      failure(400, 'max_tokens: 99999 > 64000, which is the maximum allowed number of output tokens'),
      failure(401, `Incorrect API key provided: ${apiKey}`),
      failure(400, "This model's maximum context length is 8192 tokens."),
      failure(400, 'prompt is too long: 210000 tokens > 200000 maximum'),
    );
    const agent = createAgent({ name: 'refused', model: modelAt(url), retry });
    const { client } = await cluster.serve(agent);
    const codes = ['MODEL_REFUSED', 'MODEL_UNAUTHORIZED', 'CONTEXT_OVERFLOW', 'CONTEXT_OVERFLOW'];
    for (const [before, code] of codes.entries()) {
      const run = await client.start(agent, { messages: [{ role: 'user', content: 'Weather?' }] });
      expect((await run.outcome()).error).toMatchObject({ code, retryable: false });
      expect(requests).toHaveLength(before + 1);
      const history = readable(await cluster.histories(run.id));
      expect(history).toContain('Weather?');
      expect(history).not.toContain(apiKey);
    }
    expect(JSON.stringify(requests[0].headers)).toContain(apiKey);
    expect(readable(logs.map(({ mock }) => mock.calls))).not.toContain(apiKey);
  });
});

/** All the text in a value, that of its bytes included. */
function readable(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return value && typeof value === 'object' ? Object.values(value).map(readable).join(' ') : String(value);
}

describe('a model call', () => {
  const modelAt = PROTOCOLS['OpenAI-compatible'];

  it.each(Object.keys(PROTOCOLS))('gives the loop malformed arguments as text over %s', async (protocol) => {
    const { url, requests } = await mockProvider(
      calls('weather', "{city: 'Oslo',}"),
      calls('weather', '{"city": "Ro'),
      { content: 'Done.' },
    );
    const { value } = await ask({ model: PROTOCOLS[protocol](url), tools: [weather] });
    expect(value.messages.filter(({ role }) => role === 'tool')).toMatchObject([
      { content: 'Rain in Oslo' },
      { content: expect.stringContaining('not valid JSON'), toolStatus: 'failed' },
    ]);
    expect(requests).toHaveLength(3);
  });

  it('takes back the text that a reader saw of a failed attempt', async () => {
    const { url } = await mockProvider(
      { content: 'Wrong from the very start.', fault: { events: 3, how: 'stall' } },
      { content: 'Right.' },
    );
    const seen = new AbortController();
    const cutWhenSeen = (input, init) =>
      fetch(input, init).then((reply) => {
        if (seen.signal.aborted) return reply;
        const start = (stream) => seen.signal.addEventListener('abort', () => stream.terminate());
        return new Response(reply.body.pipeThrough(new TransformStream({ start })), reply);
      });
    const model = createOpenAICompatible({ name: 'mock', baseURL: url, fetch: cutWhenSeen })('m');
    const { events, text } = await ask({ model }, ({ type }) => type === 'text' && seen.abort());
    expect(events.find(({ type }) => type === 'text').text).toMatch(/^Wrong/);
    expect(events.filter(({ type }) => type === 'retracted')).toHaveLength(1);
    expect(text).toBe('Right.');
  });

  it('goes on to each fallback model once the one before has failed for good', async () => {
    const mocks = [
      await mockProvider(failure(500, 'Down.')),
      await mockProvider({ content: 'Half of an answer, and no more of it.', fault: { events: 4, how: 'end' } }),
      await mockProvider({ content: 'Third.', usage }),
    ];
    const { value, text, report } = await ask({
      model: modelAt(mocks[0].url),
      fallbackModels: [
        modelAt(mocks[1].url),
        { model: PROTOCOLS.Anthropic(mocks[2].url), price: { input: 1e4, output: 0 } },
      ],
      retry: { ...retry, maximumAttempts: 2 },
    });
    expect([value.answer, text]).toEqual(['Third.', 'Third.']);
    expect(mocks.map(({ requests }) => requests.length)).toEqual([2, 1, 1]);
    expect(report.usage).toMatchObject({ modelCalls: 1, cost: 1 });
  });

  it('does not wait for an account that has no credit', async () => {
    const { url } = await mockProvider({ status: 429, error: { message: 'No credit.', code: 'insufficient_quota' } });
    expect(await ask({ model: modelAt(url) })).toMatchObject({ error: { code: 'MODEL_REFUSED' }, attempts: [1] });
  });

  it('takes no filtered text for an answer', async () => {
    const { url } = await mockProvider({ content: 'First, take', finishReason: 'content_filter' });
    expect(await ask({ model: modelAt(url) })).toMatchObject({ error: { code: 'MODEL_REFUSED' }, attempts: [1] });
  });

  const refusal = { message: 'No.', url: 'file', statusCode: 429 };
  it.each([
    [
      { retryAfter: 250 },
      new APICallError({ ...refusal, responseHeaders: { 'retry-after-ms': '250', 'retry-after': '1' } }),
    ],
    // As OpenAI's providers put them in a stream that has begun.
    [
      { code: 'MODEL_REFUSED', retryable: false },
      { ...refusal, code: 'insufficient_quota', isRetryable: false },
    ],
    [{ code: 'CONTEXT_OVERFLOW' }, { message: 'No.', code: 'context_length_exceeded' }],
    [{ code: 'MODEL_REFUSED', retryable: false }, new DownloadError({ url: 'file', statusCode: 403 })],
    [{ code: 'MODEL_UNAVAILABLE', retryable: true }, new DownloadError({ url: 'file', statusCode: 503 })],
  ])("reads %j from the SDK's error", (expected, error) => {
    expect(modelError(error, 'm')).toMatchObject(expected);
  });

  it('serves a plain node through callModel(), whose retries cover an answer off the schema', async () => {
    const { url, requests } = await mockProvider({ content: 'No idea.' }, { content: 'Here: {"stars": 4,}' });
    const output = z.object({ stars: z.number() });
    const graph = new StateGraph('rate', { state: { stars: z.number().optional() } })
      .addNode('rate', (_state, ctx) => callModel(ctx, { model: modelAt(url), prompt: 'Rate it.', output }), { retry })
      .addEdge(START, 'rate')
      .compile();
    expect(await cluster.outcome(graph)).toMatchObject({ value: { stars: 4 } });
    expect(requests).toHaveLength(2);
  });
});
