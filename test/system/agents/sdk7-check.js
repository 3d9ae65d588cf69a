// scripts/check-sdk7.js runs this in a project that has Node 22, the built package and version 7 of the AI SDK.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { createOpenAI } from '@ai-sdk/openai';
import { LLMock } from '@copilotkit/aimock';
import { readUIMessageStream, simulateReadableStream } from 'ai';
import { createAgent, modelFromEnv, tool } from 'perdure/agents';
import { startTestEnvironment } from 'perdure/testing';
import { z } from 'zod';

const { version } = createRequire(import.meta.resolve('perdure/agents'))('ai/package.json');
assert.match(`${process.versions.node} ${version}`, /^22\.\S+ 7\./);
const warnings = [];
globalThis.AI_SDK_LOG_WARNINGS = (given) => warnings.push(...given.warnings);

const { Reply } = await import(new URL('apps/http/bridges/chat/reply.js', import.meta.resolve('perdure')));
const reply = new Reply('run', () => true, true);
const chunks = [
  { type: 'text', text: 'Wro' },
  { type: 'retracted' },
  { type: 'text', text: 'Right' },
  { type: 'node-finished', writes: { messages: [{ id: 'one', role: 'assistant', content: 'Right' }] } },
].flatMap((event) => [...reply.take({ task: 'model-1', node: 'model', path: [], ...event }, false)]);
const shown = await Array.fromAsync(
  readUIMessageStream({ stream: simulateReadableStream({ chunks }), terminateOnError: true }),
);
assert.deepEqual(
  shown.at(-1).parts.map(({ type, text }) => text ?? type),
  ['step-start', 'Right'],
);

const mock = new LLMock({ host: '127.0.0.1', port: 0, chunkSize: 6, logLevel: 'silent' });
const url = `${await mock.start()}/v1`;
Object.assign(process.env, { OPENAI_BASE_URL: url, ANTHROPIC_BASE_URL: url, OLLAMA_HOST: url });
Object.assign(process.env, { OPENAI_API_KEY: 'mock', ANTHROPIC_API_KEY: 'mock', OLLAMA_API_KEY: 'mock' });
const models = {
  responses: createOpenAI({ baseURL: url }).responses('gpt-4.1'),
  chat: modelFromEnv({ model: 'openai/gpt-4.1' }),
  anthropic: modelFromEnv({ model: 'anthropic/claude-sonnet-4-5' }),
  compatible: modelFromEnv({ model: 'ollama/mock' }),
};

const weather = tool({
  name: 'weather',
  description: 'Tells the weather.',
  input: z.object({ city: z.string() }),
  execute: ({ city }) => `Rain in ${city}`,
});
const usage = { prompt_tokens: 100, completion_tokens: 20, input_tokens: 100, output_tokens: 20 };
const forecast = { city: 'Oslo', days: ['rain', 'sleet', 'snow'] };
const output = z.object({ city: z.string(), days: z.array(z.string()) });
const agents = Object.entries(models).map(([name, model]) => {
  const shared = { model, instructions: 'Be brief.', retry: { initialInterval: 10 } };
  return [
    createAgent({ name, tools: [weather], ...shared }),
    createAgent({ name: `${name}-typed`, output, ...shared }),
  ];
});
const env = await startTestEnvironment({ graphs: agents.flat() });

async function ask(agent, fixtures) {
  mock.reset();
  mock.addFixtures(fixtures.map((fixture, sequenceIndex) => ({ match: { sequenceIndex }, ...fixture })));
  const run = await env.client.start(agent, { messages: [{ role: 'user', content: 'Weather?' }] });
  const events = await Array.fromAsync(run.events());
  const sent = mock.getRequests().map(({ body }) => JSON.stringify(body));
  assert.equal(sent.length, fixtures.length, events.at(-1).outcome.error?.message);
  return { ...events.at(-1).outcome, kinds: events.map(({ data }) => data?.type), sent, report: await run.report() };
}

try {
  for (const [withTools, typed] of agents) {
    const { value, kinds, sent, report } = await ask(withTools, [
      { response: { status: 429, retryAfter: 1, error: { message: 'Slow down.' } } },
      { response: { toolCalls: [{ name: 'weather', arguments: '{"city":"Oslo"}' }], usage } },
      { response: { content: 'This answer is cut off well before its end.' }, truncateAfterChunks: 6, latency: 5 },
      { response: { content: 'Take an umbrella.', usage } },
    ]);
    assert.equal(value.answer, 'Take an umbrella.');
    assert.match(sent[3], /Be brief.*Rain in Oslo/);
    assert.ok(kinds.includes('tool-call-delta'));
    assert.deepEqual(
      report.nodes.filter(({ node }) => node === 'model').map(({ attempts }) => attempts),
      [2, 2],
    );
    assert.deepEqual([report.usage.inputTokens, report.usage.outputTokens], [200, 40]);

    const answered = await ask(typed, [{ response: { content: JSON.stringify(forecast) } }]);
    assert.deepEqual(answered.value.output, forecast);
    assert.ok(answered.kinds.includes('partial-output'));
    const overflow = await ask(typed, [{ response: { status: 400, error: { message: 'prompt is too long' } } }]);
    assert.equal(overflow.error.code, 'CONTEXT_OVERFLOW');
    console.log(`ok: ${withTools.name}, with ai ${version} on Node ${process.versions.node}`);
  }
  assert.deepEqual(warnings, []);
} finally {
  await env.stop();
  await mock.stop();
}
