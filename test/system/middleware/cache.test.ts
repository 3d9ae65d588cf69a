import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { append, command, overwrite, START, StateGraph, send } from 'perdure';
import { cache, cacheStats, clearCache } from 'perdure/middleware';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';
import { describeEachStore } from '../../support/postgres.ts';

const cluster = useCluster();

describeEachStore((newStore) => {
  async function serve(options, answer = ({ q }) => ({ a: q })) {
    let calls = 0;
    const node = (state) => {
      calls++;
      return answer(state);
    };
    const graphs = ['one', 'two'].map((name) =>
      new StateGraph(name, { state: { q: z.string(), a: z.string().optional() }, middleware: [cache(options)] })
        .addNode('ask', node, { retry: { maximumAttempts: 1 } })
        .addEdge(START, 'ask')
        .compile(),
    );
    const { client } = await cluster.serve(graphs, { store: await newStore() });
    /** Whether the node ran, for each question in turn. */
    async function ran(questions, { graph = 'one', ...context } = {}) {
      const each = [];
      for (const q of questions) {
        const before = calls;
        await (await client.start(graph, { q }, { context })).outcome();
        each.push(calls > before);
      }
      return each;
    }
    return { client, ran };
  }

  test('results are kept, counted and cleared apart for each tenant and graph', async () => {
    const heard = [];
    const listen = (message) => heard.push(message);
    subscribe('perdure:cache', listen);
    onTestFinished(() => unsubscribe('perdure:cache', listen));
    const { client, ran } = await serve({ key: () => 'the same for all' });
    expect(await ran('abc', { tenantId: 'acme' })).toEqual([true, false, false]);
    expect(heard).toEqual([false, true, true].map((hit) => ({ graph: 'one', node: 'ask', hit })));
    const others = [{ tenantId: 'acme', graph: 'two' }, { tenantId: 'other' }, {}];
    for (const other of others) expect(await ran('a', other)).toEqual([true]);

    const acme = client.store('acme');
    expect(await cacheStats(acme)).toEqual({ hits: 2, misses: 2, entries: 2 });
    await clearCache(acme, { graph: 'one', node: 'ask' });
    expect(await cacheStats(acme, { graph: 'one' })).toEqual({ hits: 0, misses: 0, entries: 0 });
    expect(await ran('a', { tenantId: 'acme' })).toEqual([true]);
    for (const other of others) expect(await ran('a', other)).toEqual([false]);
  });

  test('the least recently used result goes first, and a bypass touches nothing', async () => {
    const { client, ran } = await serve({ maxEntries: 2, bypass: ({ ctx }) => ctx.context.fresh === true });
    expect(await ran('abac')).toEqual([true, true, false, true]);
    expect(await ran('ad', { fresh: true })).toEqual([true, true]);
    expect(await ran('acb')).toEqual([false, false, true]);
    expect(await cacheStats(client.store())).toEqual({ hits: 3, misses: 4, entries: 2 });
  });

  test('an expired result is not used', async () => {
    const { client, ran } = await serve({ ttl: 1 });
    await ran('a');
    await expect.poll(() => cacheStats(client.store())).toEqual({ hits: 0, misses: 1, entries: 0 });
    expect(await ran('a')).toEqual([true]);
  });

  test('failures and invalid results are not kept, and one too large to keep is still used', async () => {
    const answers = {
      f: () => Promise.reject(new Error('no')),
      i: () => ({ a: 7 }),
      l: () => ({ a: 'x'.repeat(5e6) }),
    };
    const { client, ran } = await serve({}, ({ q }) => answers[q]());
    expect(await ran('ffii')).toEqual([true, true, true, true]);
    expect((await (await client.start('one', { q: 'l' })).result()).a).toHaveLength(5e6);
    expect((await cacheStats(client.store())).entries).toBe(0);
  });

  test('a cached command routes and writes as the first did, and each node has its own results', async () => {
    const calls = [];
    const plan = () => {
      calls.push('plan');
      return command({ update: { log: overwrite(['planned']) }, goto: [send('left', 1n), send('right', 1n)] });
    };
    const note = (n, { node }) => {
      calls.push(node);
      return { log: [`${node} ${typeof n}`] };
    };
    const graph = new StateGraph('routes', { state: { log: append(z.string()) }, middleware: [cache()] })
      .addNode('plan', plan, { ends: ['left', 'right'] })
      .addNode('left', note, { input: z.bigint() })
      .addNode('right', note, { input: z.bigint() })
      .addEdge(START, 'plan')
      .compile();
    const { client } = await cluster.serve(graph, { store: await newStore() });
    for (const _ of [1, 2]) {
      const { log } = await (await client.start(graph, { log: ['old'] })).result();
      expect(log).toEqual(['planned', 'left bigint', 'right bigint']);
    }
    expect(calls.sort()).toEqual(['left', 'plan', 'right']);
  });
});
