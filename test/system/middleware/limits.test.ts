import { join } from 'node:path';
import { START, StateGraph, send, sum } from 'perdure';
import { cache, circuitBreaker, concurrencyLimit, rateLimit } from 'perdure/middleware';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { gate, useCluster } from '../../support/cluster.ts';
import { describePostgres } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

const cluster = useCluster();

const serve = (graph) => cluster.serve(graph, { store: join(temporaryFolder(), 'store.db') });

function fanOut(middleware, work = () => undefined, options = {}) {
  return new StateGraph('fan', { state: { items: z.array(z.string()), done: sum() } })
    .addNode(
      'work',
      async (item, ctx) => {
        await work(item, ctx);
        return { done: 1 };
      },
      { input: z.string(), middleware, retry: { maximumAttempts: 1 }, ...options },
    )
    .addConditionalEdges(START, ({ items }) => items.map((item) => send('work', item)), ['work'])
    .compile();
}

/** Outermost middleware that notes how often each task has waited. */
function waitCounter() {
  const waits = {};
  const onNode = (call, next) => {
    waits[call.input] = call.postponed;
    return next();
  };
  return { waits, onNode };
}

test.each([false, true])('a task waits for its rate slot at most once, on one attempt (local: %s)', async (local) => {
  const counter = waitCounter();
  const attempts = [];
  const graph = fanOut([counter, rateLimit({ limit: 2 })], (_item, ctx) => void attempts.push(ctx.attempt), { local });
  const { client } = await serve(graph);
  expect((await (await client.start(graph, { items: [...'abcde'] })).result()).done).toBe(5);
  expect(attempts).toEqual([1, 1, 1, 1, 1]);
  expect(Math.max(...Object.values(counter.waits))).toBe(1);
});

test('a limit by key holds for each key apart', async () => {
  const ran = [];
  const graph = fanOut([rateLimit({ limit: 1, interval: '1h', per: ({ input }) => input[0] })], (item) => {
    ran.push(item[0]);
  });
  const { client } = await serve(graph);
  const run = await client.start(graph, { items: ['a1', 'a2', 'b1'] });
  await expect
    .poll(async () => (await run.report()).nodes.map(({ status }) => status).sort())
    .toEqual(['completed', 'completed', 'postponed']);
  expect(ran.sort()).toEqual(['a', 'b']);
});

test('slots are filled but never overfilled, and a wait for one spends no second rate slot', async () => {
  const counter = waitCounter();
  const release = gate();
  let [running, most] = [0, 0];
  const limits = [counter, rateLimit({ limit: 1, interval: '1h', burst: 5 }), concurrencyLimit({ limit: 2 })];
  const graph = fanOut(limits, async () => {
    most = Math.max(most, ++running);
    await release.opened;
    running--;
  });
  const { client } = await serve(graph);
  const run = await client.start(graph, { items: [...'abcde'] });
  await expect.poll(() => Object.values(counter.waits).filter((waits) => waits > 0)).toHaveLength(3);
  release.open();
  expect([(await run.result()).done, most]).toEqual([5, 2]);
});

test('a node keeps its slot past the lease', async () => {
  const counter = waitCounter();
  const release = gate();
  const ran = [];
  const graph = fanOut([counter, concurrencyLimit({ limit: 1, lease: '3s' })], (item) => {
    ran.push(item);
    return release.opened;
  });
  const { client } = await serve(graph);
  const run = await client.start(graph, { items: ['a', 'b'] });
  // Five waits outlast the lease, at their shortest.
  await expect.poll(() => Math.max(...Object.values(counter.waits))).toBeGreaterThan(5);
  expect(ran).toHaveLength(1);
  release.open();
  await run.cancel();
});

test('a node that fails, or hangs past its timeout, gives up its slot', async () => {
  const work = (item) => (item === 'hang' ? gate().opened : item === 'fail' && Promise.reject(new Error('no')));
  const graph = fanOut([concurrencyLimit({ limit: 1, lease: '1s' })], work, { timeout: '2s' });
  const { client } = await serve(graph);
  const codes = [];
  for (const item of ['fail', 'hang', 'fine']) {
    codes.push((await (await client.start(graph, { items: [item] })).outcome()).error?.code);
  }
  expect(codes).toEqual(['NODE_FAILED', 'NODE_TIMEOUT', undefined]);
});

test('bad options are refused, and so is a key that is not text', async () => {
  expect(() => rateLimit({})).toThrow(/needs "limit"/);
  expect(() => rateLimit({ limit: 5, per: '1m' })).toThrow(/"node", "tenant" or a function/);
  expect(() => concurrencyLimit({ limit: 0 })).toThrow(/above 0/);
  expect(() => concurrencyLimit({ limit: 1, lease: 5 })).toThrow(/from 1s/);
  const graph = fanOut([rateLimit({ limit: 1, per: ({ ctx }) => ctx.context.userId })]);
  expect((await cluster.outcome(graph, { items: ['a'] })).error.message).toMatch(/must give a string/);
});

describePostgres('an outage', (postgres) => {
  test('that begins while a node runs does not lose its result', async () => {
    const all = [cache(), circuitBreaker(), rateLimit({ limit: 1 }), concurrencyLimit({ limit: 1 })];
    const graph = fanOut(all, () => postgres.stop());
    const { client } = await cluster.serve(graph, { store: await postgres.newDatabase() });
    expect((await (await client.start(graph, { items: ['a'] })).result()).done).toBe(1);
    await postgres.start();
  });

  test('fails each built-in clearly, and never lets a node run unguarded', async () => {
    const store = await postgres.newDatabase();
    await postgres.stop();
    for (const middleware of [cache(), rateLimit({ limit: 1 }), concurrencyLimit({ limit: 1 }), circuitBreaker()]) {
      const ran = [];
      const graph = fanOut([middleware], (item) => ran.push(item), {
        retry: { maximumAttempts: 2, initialInterval: 1 },
      });
      const { client } = await cluster.serve(graph, { store });
      const { error } = await (await client.start(graph, { items: ['a'] })).outcome();
      expect([error.code, error.attempt, ran]).toEqual(['STORE_UNAVAILABLE', 2, []]);
    }
  });
});
