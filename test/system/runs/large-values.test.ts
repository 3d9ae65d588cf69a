import { append, END, START, StateGraph, send } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { APPENDING, appender, upTo } from '../../support/appender.ts';
import { historyBytes, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

describe.each(APPENDING)('appending by %s', (_name, channel) => {
  test('history grows in line with the changes', async () => {
    const graph = appender(channel);
    const { client } = await cluster.serve(graph, { blobs: false });
    const bytes = async (steps) => {
      const run = await client.start(graph, { steps });
      expect(await run.result()).toBe(steps);
      return historyBytes(await cluster.histories(run.id));
    };
    expect(await bytes(100)).toBeLessThan(5.5 * (await bytes(20)));
  });
});

test('a long loop of local nodes stays within one message to the server', async () => {
  const graph = appender(append(z.string()), { local: true }, 40_000);
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { steps: 150 });
  expect(await run.result()).toBe(150);
  // So few events do not fill a history, but their bytes do.
  expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
});

test('results that are each small enough for history, but not all together, go to the blob store', async () => {
  const graph = new StateGraph('g', { state: { got: append(z.string()) }, output: ({ got }) => got.join('').length })
    .addNode('make', (n) => ({ got: [String(n).padEnd(200_000, '.')] }))
    .addConditionalEdges(START, () => upTo(45).map((n) => send('make', n)), ['make'])
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  expect(await run.result()).toBe(45 * 200_000);
  expect(historyBytes(await cluster.histories(run.id))).toBeLessThan(200_000);
});

test.each([undefined, false])('30 inputs and results of 200 KB in one step (blobs: %s)', async (blobs) => {
  const graph = new StateGraph('g', {
    state: { got: append(z.string()) },
    output: ({ got }) => got.map((item) => item.length),
  })
    .addNode('echo', (input) => ({ got: [input] }))
    .addNode('spread', () => {})
    .addConditionalEdges(START, () => upTo(30).map((n) => send('spread', n)), ['spread'])
    .addConditionalEdges('spread', (_state, ctx) => send('echo', ctx.idempotencyKey.padEnd(200_000, '.')), ['echo'])
    .compile();
  const { client } = await cluster.serve(graph, blobs === false ? { blobs } : {});
  const run = await client.start(graph, {});
  expect(await run.result()).toEqual(upTo(30).map(() => 200_000));
  // Without blobs this history has pages over the client's default 4 MB.
  expect((await run.report()).nodes).toHaveLength(60);
});

test('with no blob store, a state too large to carry over keeps its history, and only a large result fails', async () => {
  const build = (output) =>
    new StateGraph(output ? 'small' : 'whole', { state: { items: append(z.string()) }, output })
      .addNode('add', () => ({ items: ['x'.repeat(900_000)] }))
      .addEdge(START, 'add')
      .addConditionalEdges('add', ({ items }) => (items.length < 7 ? 'add' : END), ['add', END])
      .compile();
  const { client } = await cluster.serve([build(({ items }) => items.length), build(undefined)], { blobs: false });
  expect(await (await client.start('small', {})).result()).toBe(7);
  expect((await (await client.start('whole', {})).outcome()).error.code).toBe('PAYLOAD_TOO_LARGE');
});

test('with no blob store, a run that has used all of its history fails before the server ends it', async () => {
  const graph = new StateGraph('g', { state: { kept: z.string(), more: z.string().optional() }, maxSteps: 100 })
    .addNode('write', (_state, ctx) => ({ more: String(ctx.step).padEnd(1_500_000, '.') }))
    .addEdge(START, 'write')
    .addConditionalEdges('write', () => 'write', ['write', END])
    .compile();
  const { client } = await cluster.serve(graph, { blobs: false });
  const { error } = await (await client.start(graph, { kept: 'x'.repeat(700_000) })).outcome();
  expect(error).toMatchObject({ code: 'PAYLOAD_TOO_LARGE', message: expect.stringContaining('filled its history') });
});

test('with no blob store, large local results do not overfill one message', async () => {
  const builder = new StateGraph('g', {
    state: { text: z.string(), log: append(z.string()) },
    output: ({ text }) => text,
  });
  builder.addNode('rewrite', ({ text }) => ({ text: text.toUpperCase() }), { local: true }).addEdge(START, 'rewrite');
  const resultOf = async (text) => {
    const { client } = await cluster.serve(builder.compile(), { blobs: false });
    return (await client.start('g', { text })).result();
  };
  expect((await resultOf('x'.repeat(1_500_000))).slice(-2)).toBe('XX');
  for (const name of ['a', 'b', 'c'])
    builder.addNode(name, () => ({ log: [name.repeat(1_500_000)] }), { local: true }).addEdge(START, name);
  expect(await resultOf('x')).toBe('X');
});
