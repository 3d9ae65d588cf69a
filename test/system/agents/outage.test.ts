import { PerdureError, START, StateGraph } from 'perdure';
import { callModel, createAgent } from 'perdure/agents';
import { scriptedModel, startTestEnvironment } from 'perdure/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { z } from 'zod';
import { lines, say } from '../../support/agents.ts';
import { collect } from '../../support/cluster.ts';

/** By prompt: the status with which the provider now answers. Its `Retry-After` keeps the first attempts short. */
const down = new Map();
const model = scriptedModel(({ prompt }) => {
  const status = down.get(lines(prompt).at(-1).replace('user: ', ''));
  const code = status === 429 ? 'MODEL_RATE_LIMITED' : 'MODEL_UNAVAILABLE';
  return status ? new PerdureError(code, `The provider said ${status}.`, { status, retryAfter: 5 }) : 'Hello.';
});
const patient = createAgent({ name: 'patient', model });
const hasty = createAgent({ name: 'hasty', model, retry: { maximumAttempts: 2 } });
const backed = createAgent({ name: 'backed', model, fallbackModels: [scriptedModel(['From the fallback.'])] });
const plain = new StateGraph('plain', { state: { said: z.string() } })
  .addNode('call', async ({ said }, ctx) => ({ said: await callModel(ctx, { model, prompt: said }) }))
  .addEdge(START, 'call')
  .compile();

let env;
beforeAll(async () => {
  env = await startTestEnvironment({ graphs: [patient, hasty, backed, plain] });
});
afterAll(() => env?.stop());

test('an agent, and a node of your own, wait out two minutes of 429 or 503, and show why', async () => {
  down.set('a', 429).set('b', 503);
  const runs = [await env.client.start(patient, say('a')), await env.client.start(plain, { said: 'b' })];
  await env.skip('2m');
  for (const [run, name] of [
    [runs[0], 'The provider said 429.'],
    [runs[1], 'The provider said 503.'],
  ]) {
    expect((await run.report()).waits).toMatchObject([{ kind: 'postponement', name }]);
  }
  down.clear();
  await env.skip('1m');
  expect((await runs[0].result()).answer).toBe('Hello.');
  expect(await runs[1].result()).toEqual({ said: 'Hello.' });
  const { attempts } = (await runs[0].report()).nodes.find(({ node }) => node === 'model');
  expect(attempts).toBeGreaterThan(6);
  expect((await collect(runs[0].events())).filter(({ type }) => type === 'node-retried')).toHaveLength(attempts - 1);
});

test('a turn gives up after a quarter of an hour, and can then be tried again', async () => {
  down.set('c', 529);
  const turn = await env.client.thread(patient, 'one').send(say('c'));
  await env.skip('14m');
  expect((await turn.report()).status).toBe('running');
  await env.skip('3m');
  expect((await turn.outcome()).error).toMatchObject({ code: 'MODEL_UNAVAILABLE', status: 529 });
  down.clear();
  expect(lines((await (await turn.resume()).result()).messages)).toEqual(['user: c', 'assistant: Hello.']);
});

test('there is no such wait with a retry policy, with a fallback, or for a 500', async () => {
  down.set('d', 429).set('e', 500);
  const outcome = async (agent, text) => (await env.client.start(agent, say(text))).outcome();
  expect((await outcome(hasty, 'd')).error).toMatchObject({ attempt: 2 });
  expect((await outcome(backed, 'd')).value.answer).toBe('From the fallback.');
  expect((await outcome(patient, 'e')).error).toMatchObject({ attempt: 5 });
});
