import { append, defineSignal, START, StateGraph } from 'perdure';
import { startTestEnvironment } from 'perdure/testing';
import { createWorker } from 'perdure/worker';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { around, oneNode, untilWaits } from '../../engine/runs/durable.ts';
import { aborted, collect } from '../../support/cluster.ts';

const woken: string[] = [];
const nap = async (ctx, name, duration) => {
  await ctx.sleep(name, duration);
  await ctx.step(`after ${name}`, () => void woken.push(name));
};

const naps = oneNode(
  async (ctx, state) => {
    for (const [name, duration] of Object.entries(state.in)) await nap(ctx, name, duration);
  },
  { name: 'naps' },
);
const caller = oneNode(
  async (ctx) => {
    await nap(ctx, 'before', '1d');
    await ctx.call(nested, { in: { inside: '1d' } });
    await nap(ctx, 'after', '1d');
  },
  { name: 'caller' },
);
const nested = around(naps, 'nested');
const told: string[] = [];
const hooks = [
  { onQuestion: ({ reason }) => told.push(reason) },
  { onQuestion: () => Promise.reject(new Error('503')) },
];
const notifying = oneNode(
  (ctx) => ctx.ask('ok', { prompt: 'Go?', roles: ['clerk'], remind: '1d', escalate: { after: '2d', roles: ['boss'] } }),
  { name: 'notifying', middleware: hooks },
);
const reminding = oneNode(
  (ctx) =>
    ctx.ask('ok', { prompt: 'Go?', roles: ['clerk'], remind: '1d', escalate: { after: '60h', roles: ['boss'] } }),
  { name: 'reminding' },
);
const expiring = new StateGraph('expiring', { state: { log: append(z.string()) } })
  .addHumanNode('ask', { ask: 'Go?', timeout: '7d', apply: () => ({}), onTimeout: () => ({ log: ['late'] }) })
  .addEdge(START, 'ask')
  .compile();
const postponed = oneNode(() => 'ran', {
  name: 'postponed',
  middleware: [{ onNode: (call, next) => (call.postponed < 2 ? call.postpone('1h', 'Closed') : next()) }],
});
const overdue = oneNode(
  async (ctx) => {
    await ctx.step('book', () => 1);
    await ctx.sleep('long', '1w');
  },
  { name: 'overdue', graph: { deadline: '2d' }, compensate: () => void woken.push('undone') },
);
const hanging = oneNode((ctx) => aborted(ctx.signal), {
  name: 'hanging',
  graph: { deadline: '1h' },
  heartbeatTimeout: '2s',
});

const paid = defineSignal('paid', z.number());
const collecting = oneNode(
  async (ctx, { in: key }) => {
    await ctx.sleep('first', '20d');
    const amount = await ctx.waitFor(paid, { key, timeout: '45d' });
    await nap(ctx, `${key}: ${amount}`, '1d');
  },
  { name: 'collecting' },
);
const awaiting = around(collecting, 'awaiting');

let env;
beforeAll(async () => {
  env = await startTestEnvironment({
    graphs: [awaiting, naps, caller, nested, notifying, reminding, expiring, postponed, overdue, hanging],
  });
});
afterAll(() => env.stop());

async function start(graph, input = {}, options = {}) {
  woken.length = 0;
  const run = await env.client.start(graph, input, options);
  onTestFinished(() => run.cancel());
  return run;
}
const statusOf = async (run) => (await run.report()).status;

test('passes sleeps in a row, right after the start, and no more than is due', async () => {
  const run = await start(naps, { in: { a: '1d', b: '1d', c: '1d' } });
  await env.skip('71h');
  expect([woken, await statusOf(run)]).toEqual([['a', 'b'], 'suspended']);
  await env.skip('1h');
  expect([woken, await statusOf(run)]).toEqual([['a', 'b', 'c'], 'completed']);
});

test('waits for the first attempt at each notice, and not for a hook that is down', async () => {
  await start(notifying);
  await env.skip('60h');
  expect(told.sort()).toEqual(['escalated', 'opened', 'reminder', 'reminder']);
});

test('wakes several runs in the order of their times, and calls take turns', async () => {
  await start(naps, { in: { second: '2d', fourth: '2d' } });
  await start(naps, { in: { first: '1d', third: '2d', never: '2d' } });
  await Promise.all([env.skip('2d'), env.skip('2d')]);
  expect(woken).toEqual(['first', 'second', 'third', 'fourth']);
});

test('keeps called graphs and subgraphs in step with their parents', async () => {
  const run = await start(caller);
  await env.skip('47h');
  expect(woken).toEqual(['before']);
  await env.skip('24h');
  expect(woken).toEqual(['before', 'inside']);
  await env.skip('1h');
  expect(await statusOf(run)).toBe('completed');
});

test("passes through a thread's queued turns", async () => {
  woken.length = 0;
  const thread = env.client.thread(naps, 'naps');
  await thread.send({ in: { one: '1d' } });
  const last = await thread.send({ in: { two: '1d' } });
  await env.skip('47h');
  expect(woken).toEqual(['one']);
  await env.skip('1h');
  expect(await statusOf(last)).toBe('completed');
});

test('fires each reminder in turn, and the escalation', async () => {
  const run = await start(reminding);
  await env.skip('3d');
  const [question] = await run.questions();
  expect(question.roles).toEqual(['clerk', 'boss']);
  await run.answer(question.id, 'yes', { by: { role: 'boss' } });
  const events = await collect(run.events());
  expect(events.filter(({ type }) => type === 'reminder')).toHaveLength(4);
});

test("passes a human node's timeout, postponements and a run's deadline", async () => {
  const runs = [await start(expiring), await start(postponed), await start(overdue)];
  await env.skip('90m');
  expect(await Promise.all(runs.map(statusOf))).toEqual(['waiting', 'running', 'suspended']);
  await env.skip('7d');
  expect(await Promise.all(runs.map(statusOf))).toEqual(['completed', 'completed', 'cancelled']);
  expect([(await runs[0].result()).log, woken]).toEqual([['late'], ['undone']]);
});

test('times out waits for signals, and expires the signals that a key has kept for 30 days', async () => {
  await env.client.signal(paid, 1, { key: 'stale' });
  await env.skip('15d');
  await env.client.signal(paid, 2, { key: 'early' });
  for (const key of ['stale', 'early', 'late']) await start(awaiting, { in: key });
  await env.skip('55d');
  await env.client.signal(paid, 3, { key: 'late' });
  await env.skip('10d');
  expect(woken).toEqual(['early: 2', 'late: 3']);
  await env.skip('1d');
  expect(woken.at(-1)).toBe('stale: undefined');
});

test('names a node that stays busy, and can let time pass while it runs', async () => {
  const run = await start(hanging);
  await expect.poll(async () => (await run.report()).nodes[0]?.status).toBe('running');
  await expect(env.skip('2h', { timeout: 200 })).rejects.toMatchObject({
    code: 'RUN_BUSY',
    message: expect.stringContaining('is still running "hanging.work"'),
  });
  await env.skip('2h', { ignore: ['work'] });
  await expect(run.result()).rejects.toMatchObject({ code: 'DEADLINE_EXCEEDED' });
});

test('refuses what is no duration', async () => {
  await expect(env.skip('soon')).rejects.toThrow('"duration" must be a duration');
});

// Its run can never end, so it comes last.
test('names a run that has no worker, and can leave it alone', async () => {
  const { id } = await start(naps, { in: {} }, { taskQueue: 'nowhere' });
  await expect(env.skip('1d', { timeout: 200 })).rejects.toThrow(`"${id}" has no worker on task queue "nowhere"`);
  await start(naps, { in: { a: '1d' } });
  await env.skip('1d', { ignore: [id] });
  expect(woken).toEqual(['a']);
});

test("names a waiting run whose worker has gone, and is not held up by that run's key", async () => {
  const go = defineSignal('go', z.void());
  const graph = oneNode((ctx) => ctx.waitFor(go, { key: 'moved' }).then(() => ctx.sleep('nap', '1d')));
  const worker = await createWorker({ graphs: [graph], address: env.address, taskQueue: 'gone' });
  void worker.run();
  await env.client.signal(go, undefined, { key: 'moved' });
  const run = await start(graph, {}, { taskQueue: 'gone' });
  await untilWaits(run, 'nap');
  await worker.shutdown();
  const others = (await collect(env.client.list())).map(({ id }) => id).filter((id) => id !== run.id);
  await expect(env.skip('1d', { timeout: '5s', ignore: others })).rejects.toThrow(
    `for a worker to move the clock of "${run.id}"`,
  );
  await env.skip('1d', { ignore: [...others, run.id] });
});
