import { randomUUID } from 'node:crypto';
import { append, END, START, StateGraph, send } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';
import { echo } from './graphs.ts';

const cluster = useCluster();
const ask = { ask: 'Go on?', answer: z.boolean(), apply: () => ({}) };
const nothing = () => ({});

/** first, a question, and then a router to `last`. Each option is something that a deploy can change. */
function order({ first = 'first', last = 'last', state = {}, routes = [], options = {}, firstOptions = {} } = {}) {
  const graph = new StateGraph('order', { state: { item: z.string().default('tea'), ...state }, ...options })
    .addNode(first, nothing, firstOptions)
    .addHumanNode('approve', ask)
    .addNode('pack', nothing)
    .addNode(last, nothing)
    .addEdge(START, first)
    .addEdge(first, 'approve')
    .addConditionalEdges('approve', () => routes[0] ?? 'pack', ['pack', ...routes])
    .addEdge('pack', last);
  for (const name of routes) graph.addNode(name, nothing);
  return graph.compile();
}

/** Lets `begin` leave something in flight on the old code, checks the new, and then deploys it whatever was said. */
async function deploy(old, next, begin, inFlight = { runs: 1, threads: 0 }) {
  const { client, first, worker } = await cluster.serve(old);
  const subject = await begin(client);
  await expect.poll(() => client.check([old])).toEqual({ ...inFlight, stranded: [] });
  await first.shutdown();
  const { stranded } = await client.check([next]);
  await worker([next]);
  return { client, subject, stranded };
}

const asked = (graph) => async (client) => {
  const run = await client.start(graph, {});
  await run.nextQuestion();
  return run;
};
const approve = async (run) => run.answer((await run.nextQuestion()).id, true, { wait: '1s' });
const waits = (run) => expect.poll(async () => JSON.stringify(await run.report())).toContain('Waiting for a worker');

test.each([
  ['its graph is gone', order(), echo, 'graph "order" is not in the new code'],
  ['a node ahead of it is gone', order(), order({ last: 'ship' }), 'node "last" is no longer in graph'],
  [
    'a key was renamed',
    order({ state: { qty: z.number().default(1) } }),
    order({ state: { quantity: z.number().default(1) } }),
    'its state holds "qty"',
  ],
  ['a new key is required', order(), order({ state: { owner: z.string() } }), 'its state lacks "owner"'],
])('names a run when %s, and that run does wait', async (_name, old, next, reason) => {
  const { subject: run, stranded } = await deploy(old, next, asked(old));
  expect(stranded).toEqual([{ kind: 'run', id: run.id, graph: 'order', reasons: [expect.stringContaining(reason)] }]);
  await approve(run);
  await waits(run);
});

test.each([
  ['a node behind it is gone', order({ first: 'intake' })],
  ['a new key has a default', order({ state: { notes: append(z.string()), rush: z.boolean().optional() } })],
  ['only the version is new', order({ options: { version: 2 } })],
])('passes a run when %s, and that run does finish', async (_name, next) => {
  const { subject: run, stranded } = await deploy(order(), next, asked(order()));
  expect(stranded).toEqual([]);
  await approve(run);
  expect((await run.outcome()).status).toBe('completed');
});

test('names a run whose router can now leave its plan, and that run does fail', async () => {
  const { subject: run, stranded } = await deploy(order(), order({ routes: ['audit'] }), asked(order()));
  expect(stranded[0].reasons).toEqual([expect.stringContaining('"approve" can now lead to "audit"')]);
  await approve(run);
  expect((await run.outcome()).error.code).toBe('UNKNOWN_TARGET');
});

test('names a run that could no longer be compensated', async () => {
  const old = order({ firstOptions: { compensate: nothing } });
  const { client, subject: run, stranded } = await deploy(old, order(), asked(old));
  expect(stranded[0].reasons).toEqual([expect.stringContaining('undo "order.first"')]);
  await run.cancel();
  await waits(run);
  const withoutLast = order({ last: 'ship', firstOptions: { compensate: nothing } });
  expect((await client.check([withoutLast])).stranded).toEqual([]);
});

test('sees what waits in a join, in a deferred node and behind a finished sibling', async () => {
  const build = (names) =>
    new StateGraph('wide', { state: {} })
      .addNode('early', nothing)
      .addNode('sibling', nothing)
      .addHumanNode('approve', ask)
      .addNode(names[0], nothing)
      .addNode(names[1], nothing, { defer: true })
      .addNode(names[2], nothing)
      .addEdge(START, 'early')
      .addEdge('early', 'sibling')
      .addEdge('early', 'approve')
      .addEdge(['early', 'approve'], names[0])
      .addConditionalEdges('early', () => send(names[1], {}), [names[1]])
      .addEdge('sibling', names[2])
      .compile();
  const old = build(['joined', 'deferred', 'after']);
  const { client } = await cluster.serve(old);
  const run = await asked(old)(client);
  await expect.poll(async () => (await run.report()).next).toEqual(['approve']);
  await expect
    .poll(async () => (await client.check([build(['a', 'b', 'c'])])).stranded[0]?.reasons.sort())
    .toEqual(['after', 'deferred', 'joined'].map((name) => expect.stringContaining(`node "${name}" is no longer`)));
});

test('names a subgraph, and not the runs of another task queue', async () => {
  const around = (inner) =>
    new StateGraph('outer', { state: {} })
      .addNode('inner', inner)
      .addEdge(START, 'inner')
      .addEdge('inner', END)
      .compile();
  const old = around(order());
  await asked(order())((await cluster.serve(order())).client);
  const next = around(order({ last: 'ship' }));
  const { client, subject: run, stranded } = await deploy(old, next, asked(old), { runs: 2, threads: 0 });
  expect(stranded).toMatchObject([{ id: `${run.id}/inner-1`, graph: 'order' }]);
  await approve(run);
  await waits(client.run(stranded[0].id));
});

test('names a run that no worker has begun only when its graph is gone', async () => {
  const { client } = await cluster.queue({ taskQueue: 'a "queue"' });
  const run = await client.start(order(), {});
  await expect.poll(async () => (await client.check([echo])).stranded).toMatchObject([{ id: run.id }]);
  expect((await client.check([order({ last: 'ship' })])).stranded).toEqual([]);
});

const notes = (key: string, options = {}) =>
  new StateGraph('notes', { state: { [key]: append(z.string()) }, ...options })
    .addNode('note', () => ({ [key]: ['x'] }))
    .addEdge(START, 'note')
    .compile();
const oneTurn = async (client) => {
  const thread = client.thread('notes', `a/${randomUUID()}`);
  await (await thread.send({})).result();
  return thread;
};
const IDLE = { runs: 0, threads: 1 };

test.each([
  ['is missing', notes('lines'), 'Give the graph a "migrate" function'],
  ['is wrong', notes('lines', { migrate: (state) => state }), 'it returned "said"'],
])('names a thread whose migrate %s, and its next turn does fail', async (_name, next, reason) => {
  const { subject: thread, stranded } = await deploy(notes('said'), next, oneTurn, IDLE);
  expect(stranded).toEqual([
    { kind: 'thread', id: thread.id, graph: 'notes', reasons: [expect.stringContaining(reason)] },
  ]);
  expect((await (await thread.send({})).outcome()).error.code).toBe('STATE_MISMATCH');
});

test('passes a thread that migrate brings up to date', async () => {
  const next = notes('lines', { version: 2, migrate: ({ said }) => ({ lines: said }) });
  const { subject: thread, stranded } = await deploy(notes('said'), next, oneTurn, IDLE);
  expect(stranded).toEqual([]);
  expect(await (await thread.send({})).result()).toEqual({ lines: ['x', 'x'] });
});

test("names a thread's first turn when the state that it will leave needs a migrate", async () => {
  const { client } = await cluster.serve(order());
  const turn = await client.thread(order(), 't').send({});
  await turn.nextQuestion();
  await expect
    .poll(async () => (await client.check([order({ options: { version: 2 } })])).stranded)
    .toMatchObject([{ id: turn.id, reasons: [expect.stringContaining('after this turn')] }]);
});
