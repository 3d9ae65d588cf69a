import { ApplicationFailure } from '@temporalio/common';
import { PerdureError, START, StateGraph, send } from 'perdure';
import { createAgent } from 'perdure/agents';
import { createHandler } from 'perdure/http';
import { scriptedModel } from 'perdure/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const HALF = 'Hi 😀'.slice(0, 4);
const MENDED = 'Hi \ufffd';
const single = (name, node, options?) =>
  new StateGraph(name, { state: { text: z.string().optional() } })
    .addNode('work', node, { retry: { maximumAttempts: 1 }, ...options })
    .addEdge(START, 'work')
    .compile();
const throwing = (thrown) => () => Promise.reject(thrown);

test('whatever a node throws fails its run, and the worker goes on', async () => {
  const cases: [thrown: unknown, code: string][] = [
    [new Error(`Bad: ${HALF}`), 'NODE_FAILED'],
    [HALF, 'NODE_FAILED'],
    [Object.assign(new Error('x', { cause: HALF }), { name: HALF, stack: HALF, [HALF]: HALF }), 'NODE_FAILED'],
    [ApplicationFailure.create({ message: HALF, type: HALF }), 'NODE_FAILED'],
    [new PerdureError(HALF, HALF, { path: HALF, context: { [HALF]: HALF } }), MENDED],
  ];
  const graphs = cases.flatMap(([thrown, code], index) => [
    [single(`g${index}`, throwing(thrown)), code],
    [single(`local${index}`, throwing(thrown), { local: true }), code],
  ]);
  const nested = new StateGraph('nested', { state: {} })
    .addNode('inner', graphs[0][0])
    .addEdge(START, 'inner')
    .compile();
  graphs.push([nested, 'NODE_FAILED'], [single('key', () => ({ [HALF]: 1 })), 'INVALID_UPDATE']);
  const { client } = await cluster.serve(graphs.map(([graph]) => graph));
  const errors = await Promise.all(
    graphs.map(async ([graph]) => (await (await client.start(graph, {})).outcome()).error),
  );
  expect(errors.map(({ code }) => code)).toEqual(graphs.map(([, code]) => code));
  expect(errors[0].message).toBe(`Node "work" failed: Bad: ${MENDED}`);
  expect(errors.filter(({ message }) => !message.isWellFormed())).toEqual([]);
});

test('in a tenant, a send, a question, a refusal and live text it harms nothing, and HTTP sends none', async () => {
  const graph = new StateGraph('g', { state: { text: z.string().optional() } })
    .addNode('say', (_input, ctx) => ctx.emit(HALF))
    .addHumanNode('ask', {
      ask: HALF,
      answer: z.string().refine((text) => text !== 'no', HALF),
      apply: (_state, text) => ({ text }),
    })
    .addConditionalEdges(START, () => send('say', { text: HALF }), ['say'])
    .addEdge('say', 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {}, { context: { tenantId: HALF } });
  const { id } = await run.nextQuestion();
  await expect(run.answer(id, 'no')).rejects.toThrow(MENDED);
  await run.answer(id, HALF);
  expect(await run.result()).toEqual({ text: HALF });
  expect((await collect(run.events())).find(({ type }) => type === 'text').text).toBe(MENDED);

  const handler = createHandler({ client, graphs: [graph], authenticate: () => ({}) });
  const open = await client.start(graph, {});
  await open.answer((await open.nextQuestion()).id, HALF);
  await open.result();
  for (const path of ['', '/state', '/report', '/events']) {
    const body = await (await handler(new Request(`http://localhost/api/runs/${open.id}${path}`))).text();
    expect(body).toContain(MENDED);
    expect(body).not.toMatch(/\\ud83d/);
  }
});

test('a model is sent none', async () => {
  const model = scriptedModel(['Hello']);
  const agent = createAgent({ name: 'agent', model, instructions: HALF });
  await cluster.outcome(agent, { messages: [{ role: 'user', content: HALF }] });
  expect(model.requests[0].prompt).toMatchObject([{ content: MENDED }, { content: [{ text: MENDED }] }]);
});

test('a name, an id or a task queue that has some is refused', async () => {
  const idle = () => undefined;
  expect(() => single(HALF, idle)).toThrow('must be one line');
  expect(() => single('g', idle, { taskQueue: HALF })).toThrow('well-formed');
  expect(() => single('g', idle, { retry: { nonRetryableErrorTypes: [HALF] } })).toThrow('a list of names');
  const { client } = await cluster.queue();
  expect(() => client.run(HALF)).toThrow('well-formed');
  await expect(client.start('g', {}, { taskQueue: HALF })).rejects.toThrow('well-formed');
  await expect(client.start(HALF, {})).rejects.toThrow('well-formed');
});
