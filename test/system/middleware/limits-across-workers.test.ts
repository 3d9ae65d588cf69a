import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { describeEachStore } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

const cluster = useCluster();

const statusOf = async (run) => (await run.report()).nodes[0]?.status;

describeEachStore((newStore) => {
  // One test, because processes are slow to start. Each has a task queue of its own, so a run's worker is known.
  test('two worker processes share a cache, a rate, a breaker and slots, and a killed one frees its slot', async () => {
    const store = await newStore();
    const ledger = join(temporaryFolder(), 'effects');
    const [a, b] = await Promise.all(
      [0, 1].map(async () => {
        const { client, workerProcess } = await cluster.queue({ store });
        const worker = await workerProcess('limit-graphs.js', { maxConcurrentNodes: 2, drainTime: 1 });
        const start = (graph, input = {}, context = {}) =>
          client.start(graph, { ledger, ...input }, { id: randomUUID(), context });
        return { ...worker, start, outcome: async (...args) => (await start(...args)).outcome() };
      }),
    );
    const effects = (run) =>
      (existsSync(ledger) ? readFileSync(ledger, 'utf8').trim().split('\n') : [])
        .map((line) => JSON.parse(line))
        .filter(({ runId }) => runId === run.id);
    const effectsOfAll = async (starting) => {
      const run = await starting;
      await run.result();
      return effects(run);
    };
    const once = ({ child }) => [{ runId: expect.any(String), attempt: 1, pid: child.pid }];

    expect(await effectsOfAll(a.start('cached'))).toEqual(once(a));
    expect(await effectsOfAll(b.start('cached'))).toEqual([]);

    const acme = { tenantId: 'acme' };
    for (const worker of [a, b]) expect(await effectsOfAll(worker.start('rated', {}, acme))).toEqual(once(worker));
    // More wait than the worker has room to run, and another tenant still gets through.
    const early = await Promise.all([0, 1, 2].map(() => b.start('rated', {}, acme)));
    for (const run of early) await expect.poll(() => statusOf(run)).toBe('postponed');
    expect(await effectsOfAll(b.start('rated', {}, { tenantId: 'other' }))).toEqual(once(b));
    expect(early.flatMap(effects)).toEqual([]);

    for (const worker of [a, b])
      expect((await worker.outcome('guarded', { fail: true })).error.code).toBe('NODE_FAILED');
    for (const worker of [a, b]) expect((await worker.outcome('guarded')).error.code).toBe('CIRCUIT_OPEN');

    const holder = await a.start('single', { hold: true });
    await expect.poll(() => effects(holder)).toEqual(once(a));
    const waiter = await b.start('single');
    await expect.poll(() => statusOf(waiter)).toBe('postponed');
    expect(effects(waiter)).toEqual([]);
    writeFileSync(`${ledger}.${holder.id}`, '');
    expect(await effectsOfAll(waiter)).toEqual(once(b));

    const doomed = await a.start('leased', { hold: true });
    await expect.poll(() => effects(doomed)).toEqual(once(a));
    await a.kill();
    expect(await effectsOfAll(b.start('leased'))).toEqual(once(b));
  });
});
