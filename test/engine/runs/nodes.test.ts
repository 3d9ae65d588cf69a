import { setTimeout as sleep } from 'node:timers/promises';
import { append, END, PerdureError, START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const quick = { initialInterval: 1 };
const single = (node, options?) =>
  new StateGraph('g', { state: { out: z.unknown().optional() } })
    .addNode('work', node, options)
    .addEdge(START, 'work')
    .compile();

test.each([false, true])('a node is retried with one idempotency key (local: %s)', async (local) => {
  const seen = [];
  const graph = single(
    (_state, { graph, runId, node, step, attempt, idempotencyKey }) => {
      seen.push({ graph, runId, node, step, attempt, idempotencyKey });
      if (attempt < 3) throw new Error('not yet');
      return { out: 'done' };
    },
    { retry: quick, local },
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  expect(await run.result()).toEqual({ out: 'done' });
  const same = { graph: 'g', runId: run.id, node: 'work', step: 1, idempotencyKey: seen[0].idempotencyKey };
  expect(seen).toEqual([1, 2, 3].map((attempt) => ({ ...same, attempt })));
  expect(z.uuid().safeParse(same.idempotencyKey).success).toBe(true);

  const report = await run.report();
  expect(report).toMatchObject({ status: 'completed', graph: 'g', steps: 1, next: [] });
  expect(report.nodes).toMatchObject([
    { node: 'work', step: 1, status: 'completed', attempts: 3, output: { out: 'done' } },
  ]);
  const [{ startedAt, endedAt, durationMs }] = report.nodes;
  expect(endedAt - startedAt).toBe(durationMs);
});

test('no two tasks, steps or runs share an idempotency key', async () => {
  const keys = [];
  const graph = new StateGraph('g', { state: { count: sum() } })
    .addNode('work', (_input, ctx) => ({ count: Math.sign(keys.push(ctx.idempotencyKey)) }))
    .addConditionalEdges(START, () => ['work', send('work', {}), send('work', {})])
    .addNode('again', () => {})
    .addEdge('work', 'again')
    .addConditionalEdges('again', ({ count }) => (count < 4 ? 'work' : END))
    .compile();
  const { client } = await cluster.serve(graph);
  for (const _ of [1, 2]) await (await client.start(graph, {})).result();
  expect(new Set(keys).size).toBe(8);
});

test.each([false, true])('retries are bounded, and the error keeps its cause (local: %s)', async (local) => {
  let calls = 0;
  const graph = single(
    () => {
      calls++;
      throw new TypeError('no such thing', { cause: new Error('deeper') });
    },
    { retry: quick, local },
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const { error } = await run.outcome();
  expect(error).toBeInstanceOf(PerdureError);
  expect(error).toMatchObject({ code: 'NODE_FAILED', graph: 'g', node: 'work', step: 1, attempt: 3 });
  expect(error.cause).toMatchObject({ name: 'TypeError', message: 'no such thing', cause: { message: 'deeper' } });
  expect(error.cause.stack).toContain('nodes.test.ts');
  expect(calls).toBe(3);
  await expect(run.result()).rejects.toThrow('no such thing');
  expect(await run.report()).toMatchObject({ status: 'failed', nodes: [{ status: 'failed', attempts: 3 }] });
});

test("a router's error is said to be the router's", async () => {
  const graph = new StateGraph('g', { state: {} })
    .addNode('a', () => {}, { retry: { maximumAttempts: 1 } })
    .addEdge(START, 'a')
    .addConditionalEdges('a', () => Promise.reject(new Error('lost')), [END]);
  expect((await cluster.outcome(graph.compile())).error).toMatchObject({
    message: 'The router on "a" failed: lost',
    node: 'a',
    step: 1,
  });
});

class Declined extends Error {}

test.each([
  [new PerdureError('OUT_OF_STOCK', 'None left.'), 'OUT_OF_STOCK'],
  [new Declined('no'), 'NODE_FAILED'],
])('%s is not retried', async (thrown, code) => {
  const graph = single(() => Promise.reject(thrown), { retry: { ...quick, nonRetryableErrorTypes: ['Declined'] } });
  expect((await cluster.outcome(graph)).error).toMatchObject({ code, attempt: 1 });
});

test('a timeout aborts the signal and is retried', async () => {
  const signals = [];
  const graph = single(
    (_state, { signal }) => {
      signals.push(signal);
      return new Promise(() => {});
    },
    { timeout: 300, retry: { ...quick, maximumAttempts: 2 } },
  );
  expect((await cluster.outcome(graph)).error).toMatchObject({ code: 'NODE_TIMEOUT', node: 'work', attempt: 2 });
  await expect.poll(() => signals.map((signal) => signal.aborted)).toEqual([true, true]);
});

test('a node that takes far longer than its heartbeat timeout runs once', async () => {
  const graph = single((_state, ctx) => sleep(7000, { out: ctx.attempt }), { heartbeatTimeout: '2s' });
  expect((await cluster.outcome(graph)).value).toEqual({ out: 1 });
});

test('cancelling aborts a running node', async () => {
  const started = gate();
  const graph = single((_state, ctx) => {
    started.open();
    return aborted(ctx.signal);
  });
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await started.opened;
  expect((await run.report()).nodes).toMatchObject([{ status: 'running', attempts: 1 }]);
  await run.cancel();
  expect(await run.outcome()).toMatchObject({ ok: false, status: 'cancelled', error: { code: 'CANCELLED' } });
  expect(await run.report()).toMatchObject({ status: 'cancelled', nodes: [{ status: 'cancelled' }] });
  await run.cancel();
});

test('a node runs on its own task queue', async () => {
  const other = await cluster.queue();
  const build = (where) => single(() => ({ out: where }), { taskQueue: other.settings.taskQueue });
  await other.worker([build('there')]);
  expect((await cluster.outcome(build('here'))).value).toEqual({ out: 'there' });
});

test('maxConcurrency holds one node back, and no other', async () => {
  let running = 0;
  let most = 0;
  const free = gate();
  const graph = new StateGraph('g', { state: { done: append(z.number()) } })
    .addNode(
      'limited',
      async (n) => {
        most = Math.max(most, ++running);
        if (running === 3) full.open();
        await Promise.all([free.opened, full.opened]);
        running--;
        return { done: [n] };
      },
      { maxConcurrency: 3 },
    )
    .addNode('other', () => free.open())
    .addConditionalEdges(START, () => [...[...Array(12).keys()].map((n) => send('limited', n)), send('other', 0)]);
  const full = gate();
  expect((await cluster.outcome(graph.compile())).value.done).toEqual([...Array(12).keys()]);
  expect(most).toBe(3);
});

test('starting twice with one id gives one run, even after its end', async () => {
  let calls = 0;
  const graph = single(() => ({ out: ++calls }));
  const { client } = await cluster.serve(graph);
  const start = async () => (await client.start(graph, {}, { id: 'once' })).result();
  expect([...(await Promise.all([start(), start()])), await start()]).toEqual([{ out: 1 }, { out: 1 }, { out: 1 }]);
  await expect(client.start('other', {}, { id: 'once' })).rejects.toMatchObject({ code: 'RUN_ID_TAKEN' });
});

test('a run that does not exist is a clear error everywhere', async () => {
  const { client } = await cluster.queue();
  const run = client.run('nobody');
  const uses = [run.result(), run.state(), run.report(), run.questions(), run.nextQuestion(), run.answer('q', 1)];
  uses.push(run.cancel(), run.pause(), run.resume(), run.checkpoints(), run.fork('1'), collect(run.events()));
  for (const { reason } of await Promise.allSettled(uses)) expect(reason?.code).toBe('RUN_NOT_FOUND');
  expect((await run.outcome()).error.code).toBe('RUN_NOT_FOUND');
});

test('runs are listed by graph and status', async () => {
  const name = 'listed "graph"';
  const graph = new StateGraph(name, { state: { mode: z.string() } })
    .addHumanNode('ask', { ask: ({ mode }) => (mode === 'wait' ? 'Well?' : undefined), apply: () => {} })
    .addEdge(START, 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  await client.start(graph, { mode: 'wait' }, { id: 'waits' });
  await client.start(graph, { mode: 'go' }, { id: 'ends' });
  await client.start(graph, {}, { id: 'fails' });
  const listed = async (status?) =>
    (await collect(client.list({ graph, status }))).map((run) => `${run.id} ${run.status}`).sort();
  await expect.poll(() => listed()).toEqual(['ends completed', 'fails failed', 'waits waiting']);
  expect(await listed('waiting')).toEqual(['waits waiting']);
});
