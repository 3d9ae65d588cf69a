import { randomBytes } from 'node:crypto';
import { connect } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { afterAll, beforeAll } from 'vitest';
import { listen } from '../../../../src/apps/http/listen.ts';
import { useCluster } from '../../../support/cluster.ts';

const CALLERS = {
  ann: { tenantId: 'acme', userId: 'ann' },
  boss: { tenantId: 'acme', userId: 'boss', role: 'admin' },
  rival: { tenantId: 'globex', userId: 'ann', role: 'admin' },
  operator: { role: 'admin' },
  visitor: { userId: 'visitor' },
};
const keyOf = (who: string) => who.padEnd(40, '-');
export const as = (who: keyof typeof CALLERS) => ({ authorization: `Bearer ${keyOf(who)}` });

const cluster = useCluster();
const apis = [];
const closers = [];

beforeAll(async () => {
  const settings = { ...cluster.settings, encryptionKey: randomBytes(32).toString('base64') };
  const all = [...new Set(apis.flatMap(({ graphs }) => graphs))];
  const [client, worker] = await Promise.all([
    connect(settings),
    createWorker({ ...settings, graphs: all, drainTime: 1 }),
  ]);
  worker.run();
  closers.push(
    () => client.close(),
    () => worker.shutdown(),
  );
  const apiKeys = Object.entries(CALLERS).map(([who, caller]) => ({ ...caller, key: keyOf(who) }));
  for (const api of apis) {
    const { url, close } = await listen({ client, graphs: api.graphs, apiKeys, port: 0 });
    Object.assign(api, { url, client, address: settings.address, namespace: settings.namespace });
    closers.push(() => close(1));
  }
});
afterAll(async () => {
  for (const close of closers.reverse()) await close();
});

/** An API with keys for these graphs. Its `url`, `client`, `address` and `namespace` are set before the first test. */
export function useApi(graphs) {
  const api = { graphs };
  apis.push(api);
  return api;
}
