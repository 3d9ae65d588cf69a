import { invoke } from 'perdure/worker';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, gate, useCluster } from '../../support/cluster.ts';
import { around, oneNode, tally } from './durable.ts';

const cluster = useCluster();
const run = (graph, options = {}, input = {}) => invoke(graph, input, { ...cluster.settings, ...options });
const asking = (more = {}) => oneNode((ctx) => ctx.ask('count', { prompt: 'How many?', answer: z.number(), ...more }));

test('gives the result, with a context and a called graph, and leaves the shared queue alone', async () => {
  const double = oneNode((ctx, state) => [ctx.context.tenantId, 2 * state.in], { name: 'double' });
  const graph = oneNode(async (ctx, state) => (await ctx.call(double, { in: state.in })).out);
  const { client } = await cluster.queue({ taskQueue: 'perdure' });
  const deployed = await client.start(graph, { in: 1 });
  expect((await run(graph, { graphs: [double], context: { tenantId: 'acme' } }, { in: 4 })).out).toEqual(['acme', 8]);
  expect(await deployed.state()).toEqual({});

  await expect(run(graph, { id: deployed.id })).rejects.toMatchObject({ code: 'RUN_ID_TAKEN' });
  expect((await run(graph, { id: deployed.id, graphs: [double], taskQueue: 'perdure' })).out[1]).toBe(2);
});

test("throws the run's error, and refuses an unknown option", async () => {
  const graph = oneNode(() => Promise.reject(new Error('down')), { onError: 'propagate' });
  await expect(run(graph)).rejects.toMatchObject({ code: 'NODE_FAILED', node: 'work' });
  await expect(run(graph, { answers: {} })).rejects.toThrow('Did you mean "answer"?');
});

test("asks again with the refusal, for a subgraph's question too", async () => {
  const refusals = [];
  const answer = ({ refusal }) => (refusals.push(refusal) === 1 ? 'three' : 3);
  expect((await run(around(asking({ roles: ['clerk'] })), { answer, by: { role: 'clerk' } })).out).toBe(3);
  expect(refusals).toEqual([undefined, expect.stringContaining('expected number')]);
});

test('a run that got no good answer waits, and the same id goes on with it', async () => {
  const { counts, count } = tally();
  const graph = oneNode(async (ctx) => {
    await ctx.step('once', () => count('step'));
    return ctx.ask('count', { prompt: 'How many?', answer: z.number() });
  });
  const id = 'unanswered';
  await expect(run(graph, { id })).rejects.toMatchObject({
    code: 'ANSWER_NEEDED',
    message: expect.stringMatching(/"How many\?".*id: "unanswered"/),
  });
  await expect(run(graph, { id, answer: () => count('bad', 'x') })).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await expect(run(graph, { id, answer: () => Promise.reject(new Error('no terminal')) })).rejects.toThrow('terminal');
  expect((await run(graph, { id, answer: () => 5 })).out).toBe(5);
  expect((await run(graph, { id })).out).toBe(5);
  expect(counts).toEqual({ step: 1, bad: 3 });
});

test('stops waiting for an answer to a question that has closed', async () => {
  const graph = oneNode(async (ctx) => [
    await ctx.ask('first', { prompt: 'First?' }),
    await ctx.ask('second', { prompt: 'Second?' }),
  ]);
  const { client } = await cluster.queue();
  let first: AbortSignal;
  const answer = async ({ id, prompt }, { runId, signal }) => {
    if (prompt === 'Second?') return `aborted: ${first.aborted}`;
    first = signal;
    await client.run(runId).answer(id, 'from elsewhere');
    return new Promise(() => {});
  };
  expect((await run(graph, { answer })).out).toEqual(['from elsewhere', 'aborted: true']);
});

test('an abort cancels the run, and waits for its compensation', async () => {
  const { counts, count } = tally();
  const graph = oneNode(
    async (ctx) => {
      await ctx.step('book', () => 1);
      await ctx.ask('ok', { prompt: 'Go?' });
    },
    { compensate: () => count('undone') },
  );
  const asked = gate();
  const controller = new AbortController();
  const answer = (_question, { signal }) => {
    asked.open();
    return aborted(signal);
  };
  const invoked = run(graph, { answer, signal: controller.signal });
  await asked.opened;
  controller.abort(new Error('enough'));
  await expect(invoked).rejects.toThrow('enough');
  expect(counts).toEqual({ undone: 1 });
  await expect(run(graph, { signal: controller.signal })).rejects.toThrow('enough');
});
