import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { START, StateGraph } from 'perdure';
import { connect } from 'perdure/client';
import { startTestEnvironment } from 'perdure/testing';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';
import { describeEachStore } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

const cluster = useCluster();
afterEach(() => vi.unstubAllEnvs());

const visits = new StateGraph('visits', { state: { visit: z.number().optional() } })
  .addNode('count', async (_state, { store }) => {
    const visit = ((await store.get(['counts'], 'visits')) ?? 0) + 1;
    await store.put(['counts'], 'visits', visit);
    return { visit };
  })
  .addEdge(START, 'count')
  .compile();

describeEachStore((newStore) => {
  test("a tenant's runs, subgraphs and client share its memory", async () => {
    const outer = new StateGraph('outer', { state: { visit: z.number().optional() } })
      .addNode('inner', visits)
      .addEdge(START, 'inner')
      .compile();
    const { client, settings } = await cluster.serve(outer, { store: await newStore() });
    const visit = async (context) => (await (await client.start(outer, {}, { context })).result()).visit;
    await client.store('acme').put(['counts'], 'visits', 10);
    expect([await visit({ tenantId: 'acme' }), await visit({ tenantId: 'b' }), await visit({})]).toEqual([11, 1, 1]);
    expect(await client.store().get(['counts'], 'visits')).toBe(1);
    expect(() => client.store('')).toThrow(/tenantId/);

    const acme = await connect({ ...settings, context: { tenantId: 'acme' } });
    expect(await acme.store().get(['counts'], 'visits')).toBe(11);
    await acme.close();
    await expect(acme.store().get(['counts'], 'visits')).rejects.toThrow(/closed/);
  });
});

test("a test environment has a store of its own, which its server's other clients find", async () => {
  const folder = temporaryFolder();
  vi.stubEnv('PERDURE_STORE', join(folder, 'production.db'));
  const env = await startTestEnvironment({ graphs: [visits] });
  onTestFinished(env.stop);
  await (await env.client.start(visits, {})).result();
  expect(await env.client.store().get(['counts'], 'visits')).toBe(1);
  expect(readdirSync(folder)).toEqual([]);

  vi.stubEnv('PERDURE_STORE', '');
  const other = await connect({ address: env.address });
  onTestFinished(() => other.close());
  expect(await other.store().get(['counts'], 'visits')).toBe(1);
});

test('a worker that never uses the store loads no driver and makes no file', async () => {
  const store = join(temporaryFolder(), 'unused/store.db');
  const { settings } = await cluster.queue({ store });
  const script = `
    import { createRequire } from 'node:module';
    import { START, StateGraph } from 'perdure';
    import { connect } from 'perdure/client';
    import { createWorker } from 'perdure/worker';
    const drivers = () => Object.keys(createRequire(import.meta.url).cache).some((file) => /modules.(libsql|pg)\\b/.test(file));
    const settings = JSON.parse(process.argv[1]);
    const graph = new StateGraph('plain', { state: {} }).addNode('a', () => {}).addEdge(START, 'a').compile();
    const [worker, client] = [await createWorker({ ...settings, graphs: [graph] }), await connect(settings)];
    worker.run();
    await (await client.start(graph, {})).result();
    await worker.shutdown();
    const before = drivers();
    await import('libsql');
    console.log(before, drivers());
    await client.close();`;
  const args = ['--input-type=module', '-e', script, JSON.stringify(settings)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: import.meta.dirname });
  expect([stdout.trim(), existsSync(dirname(store))]).toEqual(['false true', false]);
});
