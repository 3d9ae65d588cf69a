import { append, command, merge, overwrite, reduce, START, StateGraph, send } from 'perdure';
import { agentNode, createAgent } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { runNode, scriptedModel } from 'perdure/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const cents = z.number().transform((x) => x * 100);
const day = z.string().transform((text) => new Date(text));
const seen = append(z.unknown());
const single = (name, options, node, nodeOptions?) =>
  new StateGraph(name, options).addNode('work', node, nodeOptions).addEdge(START, 'work').compile();
const resultOf = async (graph, input, options?) => {
  const outcome = await cluster.outcome(graph, input, options);
  return outcome.ok ? outcome.value : outcome.error;
};

test('into and out of subgraphs, at any depth, in every kind of channel, and in the context', async () => {
  const state = { price: cents, due: day, list: append(cents), byName: merge(cents), paid: cents.optional(), seen };
  const options = { state, context: { limit: cents, since: day } };
  const leaf = single('leaf', options, ({ price, due, list, byName }, ctx) => {
    ctx.addContext({ note: 'x' });
    return { seen: [price, due, list, byName, ctx.context.limit], paid: 7, list: [2], byName: { b: 4 } };
  });
  const root = single('root', options, single('middle', options, leaf));
  const input = { price: 5, due: '2020-01-02', list: [1], byName: { a: 3 } };
  const due = new Date('2020-01-02');
  expect(await resultOf(root, input, { context: { limit: 9, since: '2020-01-01' } })).toEqual({
    price: 500,
    due,
    list: [100, 200],
    byName: { a: 300, b: 400 },
    paid: 700,
    seen: [500, due, [100], { a: 300 }, 900],
  });
});

test('where the schemas differ, each still checks and transforms', async () => {
  const child = (name, price) => single(name, { state: { price, seen } }, (state) => ({ seen: [state.price] }));
  const parent = (price, inner) => single('parent', { state: { price, seen } }, inner);
  expect((await resultOf(parent(z.number(), child('a', cents)), { price: 5 })).seen).toEqual([500]);
  expect(await resultOf(parent(cents, child('b', cents.pipe(z.number().max(100)))), { price: 5 })).toMatchObject({
    code: 'INVALID_INPUT',
    graph: 'b',
    path: 'price',
  });
  const writer = single('c', { state: { price: cents } }, () => ({ price: 50 }));
  expect(await resultOf(parent(cents.pipe(z.number().max(1000)), writer), { price: 5 })).toMatchObject({
    code: 'INVALID_UPDATE',
    path: 'price',
  });
});

test('sends and mappings pass values on as they are, and new values are parsed', async () => {
  const item = z.object({ cost: cents });
  const child = single('child', { state: { price: cents, seen } }, ({ price }) => ({ seen: [price] }));
  const graph = new StateGraph('g', { state: { price: cents, items: append(item), total: cents.optional(), seen } })
    .addNode('child', child)
    .addNode('mapped', child, { input: ({ price }) => ({ price }), output: ({ price }) => ({ total: price }) })
    .addNode('first', (input) => command({ goto: send('second', input) }), { input: item, ends: ['second'] })
    .addNode('second', ({ cost }) => ({ seen: [cost] }), { input: item })
    .addConditionalEdges(START, ({ price, items }) => [
      'mapped',
      send('child', { price }),
      send('child', { price: 6 }),
      // Equal to a stored value, by chance.
      send('child', { price: 100 }),
      ...items.map((one) => send('first', one)),
      send('first', { cost: 2 }),
    ])
    .compile();
  expect(await resultOf(graph, { price: 5, items: [{ cost: 1 }] })).toMatchObject({
    total: 500,
    seen: [500, 600, 10_000, 100, 200],
  });
});

test("the graph's input and output schemas, a node's input schema and an answer", async () => {
  const priced = z.object({ price: cents });
  const graph = new StateGraph('g', {
    state: { price: cents, tip: cents.optional(), seen },
    input: priced,
    output: priced.extend({ tip: cents, seen: z.unknown() }),
  })
    .addNode('read', ({ price }) => ({ seen: [price] }), { input: priced })
    .addHumanNode('ask', { ask: 'Tip?', answer: cents, apply: (_state, tip) => ({ tip }) })
    .addEdge(START, 'read')
    .addEdge('read', 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { price: 5 });
  await run.answer((await run.nextQuestion()).id, 2);
  expect(await run.result()).toEqual({ price: 500, tip: 200, seen: [500] });
});

test('compensation gets the input that the node got', async () => {
  const undone = [];
  const graph = new StateGraph('g', { state: { price: cents } })
    .addNode('book', () => undefined, { input: z.object({ price: cents }), compensate: (it) => undone.push(it.price) })
    .addNode('fail', () => Promise.reject(new Error('no')), { retry: { maximumAttempts: 1 } })
    .addConditionalEdges(START, ({ price }) => ['book', send('book', { price }), send('book', { price: 6 })])
    .addEdge('book', 'fail')
    .compile();
  expect((await resultOf(graph, { price: 5 })).code).toBe('NODE_FAILED');
  expect(undone.sort()).toEqual([500, 500, 600]);
});

test("a custom reducer's value crosses as it is", async () => {
  const state = { most: reduce(cents, Math.max, 0), seen };
  const child = single('child', { state }, ({ most }) => ({ seen: [most], most: 9 }));
  expect(await resultOf(single('g', { state }, child), { most: 5 })).toEqual({ most: 9, seen: [5] });
});

test('overwrite() keeps what it keeps, in a node and in a fork', async () => {
  const graph = single('g', { state: { list: append(cents) } }, ({ list }) => ({
    list: overwrite([...list.slice(1), 3]),
  }));
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { list: [1, 2] });
  expect(await run.result()).toEqual({ list: [200, 300] });
  const [first] = await run.checkpoints();
  const fork = await run.fork(first.id, { update: { list: overwrite([100, 200, 4]) } });
  expect(await fork.result()).toEqual({ list: [200, 400, 300] });
});

test('a thread keeps its values from turn to turn, and through migrate', async () => {
  const idle = () => undefined;
  const old = single('g', { state: { price: cents, old: cents, due: z.string() } }, idle);
  const { client, first, worker } = await cluster.serve(old);
  const thread = client.thread('g', 't');
  await (await thread.send({ price: 5, old: 6, due: '2020-01-02' })).result();
  expect(await (await thread.send({})).result()).toMatchObject({ price: 500, old: 600 });
  await first.shutdown();

  const migrate = ({ old, ...rest }) => ({ ...rest, renamed: old, fee: 2 });
  await worker([
    single('g', { state: { price: cents, renamed: cents, fee: cents, due: day }, version: 2, migrate }, idle),
  ]);
  expect(await (await thread.send({})).result()).toEqual({
    price: 500,
    renamed: 600,
    fee: 200,
    due: new Date('2020-01-02'),
  });
});

test("a pipeline's input, a graph tool's arguments and an agent's typed output", async () => {
  expect(
    await resultOf(
      pipeline('p', cents)
        .step('same', (x) => x)
        .compile(),
      5,
    ),
  ).toBe(500);

  const given = [];
  const quote = single(
    'quote',
    { state: { price: cents }, description: 'Quotes' },
    ({ price }) => void given.push(price),
  );
  const priced = z.object({ price: cents });
  const model = scriptedModel([{ toolCalls: [{ name: 'quote', input: { price: 5 } }] }, '{"price": 6}']);
  const agent = createAgent({ name: 'agent', model, tools: [quote], output: priced });
  const graph = single(
    'g',
    { state: { offer: priced.optional() } },
    agent,
    agentNode({ prompt: () => 'Go', answerKey: 'offer' }),
  );
  expect(await resultOf(graph, {})).toEqual({ offer: { price: 600 } });
  expect(given).toEqual([500]);
});

test("runNode() parses the state once, and shows a send's payload as it was made", async () => {
  const graph = new StateGraph('g', { state: { price: cents } })
    .addNode('a', ({ price }) => command({ goto: send('b', { price }) }), { ends: ['b'] })
    .addNode('b', () => undefined, { input: z.object({ price: cents }) })
    .addEdge(START, 'a')
    .compile();
  expect(await runNode(graph, 'a', { price: 5 })).toMatchObject({
    state: { price: 500 },
    sends: [{ node: 'b', input: { price: 500 } }],
  });
});

test('no client can mark its input as parsed', async () => {
  const graph = single('g', { state: { price: cents } }, () => undefined);
  const { client, settings } = await cluster.serve(graph);
  const args = [{ $perdure: 'transformed', value: { price: 5 }, digests: [] }];
  const { workflowId } = await cluster.temporal.workflow.start('g', {
    ...settings,
    workflowId: settings.taskQueue,
    args,
  });
  expect((await client.run(workflowId).outcome()).error.code).toBe('INVALID_INPUT');
});
