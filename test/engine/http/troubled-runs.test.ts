import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { START, StateGraph } from 'perdure';
import { createHandler } from 'perdure/http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { describeError } from '../../../src/apps/cli/output/errors.ts';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const ofAcme = { context: { tenantId: 'acme' } };

const asking = () =>
  new StateGraph(`asking-${randomUUID()}`, { state: { size: z.number().default(1) } })
    .addHumanNode('ask', { ask: 'Go?', data: ({ size }) => 'x'.repeat(size), apply: () => undefined })
    .addEdge(START, 'ask')
    .compile();

/** Gives a function that gets a path's body as some caller. */
function apiOn(client, graph) {
  const authenticate = ({ headers }: Request) => JSON.parse(headers.get('caller'));
  const handler = createHandler({ client, graphs: [graph], authenticate });
  return async (path: string, caller: object = { tenantId: 'acme' }) => {
    const response = await handler(
      new Request(`http://localhost/api/${path}`, { headers: { caller: JSON.stringify(caller) } }),
    );
    return path.endsWith('events') ? response.text() : response.json();
  };
}

function watchLog() {
  const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => log.mockRestore());
  return (text: string) => log.mock.calls.flat().filter((line) => String(line).includes(text));
}

test('a waiting run whose blob is missing is named, and the other questions are listed', async () => {
  const logged = watchLog();
  const graph = asking();
  const blobs = await mkdtemp(join(tmpdir(), 'perdure-blobs-'));
  const { client, first } = await cluster.serve(graph, { blobs });
  const [sound, broken] = [await client.start(graph, {}, ofAcme), await client.start(graph, { size: 1e6 }, ofAcme)];
  await Promise.all([sound.nextQuestion(), broken.nextQuestion()]);
  await first.shutdown();
  await rm(blobs, { recursive: true });

  const get = apiOn((await cluster.queue({ blobs })).client, graph);
  onTestFinished(() => rm(blobs, { recursive: true, force: true }));
  await expect
    .poll(() => get('questions'))
    .toMatchObject({
      items: [{ runId: sound.id }],
      unreadable: [{ runId: broken.id, error: { code: 'BLOB_MISSING' } }],
    });
  expect(JSON.stringify(await get('questions'))).not.toContain(blobs);
  expect(logged(broken.id)).toEqual([expect.stringContaining(blobs)]);
  expect(await get('questions', { tenantId: 'globex' })).toEqual({ items: [] });

  expect((await get(`runs/${broken.id}/questions`)).status).toBe(500);
  expect(logged(broken.id)).toHaveLength(2);
});

test('a run under another key is listed with its error, to its own tenant alone', async () => {
  const logged = watchLog();
  const graph = asking();
  const { client } = await cluster.serve(graph);
  const { client: other } = await cluster.serve(graph, { encryptionKey: randomBytes(32).toString('base64') });
  const start = async (by) => {
    const run = await by.start(graph, {}, ofAcme);
    await run.nextQuestion();
    return run;
  };
  const [sound, sealed, ended] = await Promise.all([start(client), start(other), start(other)]);
  await ended.cancel();
  await ended.outcome();

  const get = apiOn(client, graph);
  const rowsOf = (runs) => Object.fromEntries(runs.map(({ id, status, error }) => [id, [status, error?.code]]));
  const rows = {
    [sound.id]: ['waiting', undefined],
    [sealed.id]: ['waiting', 'ENCRYPTION_KEY_MISSING'],
    [ended.id]: ['cancelled', 'ENCRYPTION_KEY_MISSING'],
  };
  await expect.poll(async () => rowsOf(await collect(client.list({ graph })))).toEqual(rows);
  expect(rowsOf((await get('runs')).items)).toEqual(rows);
  expect(await get('questions')).toMatchObject({ items: [{ runId: sound.id }], unreadable: [{ runId: sealed.id }] });
  expect(logged(sealed.id)).toHaveLength(1);
  for (const caller of [{ tenantId: 'globex' }, {}])
    expect([await get('runs', caller), await get('questions', caller)]).toEqual([{ items: [] }, { items: [] }]);
});

test('the cause of a failed fetch is shown to an admin and in the terminal, and to nobody else', async () => {
  const server = createServer((request) => request.socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const graph = new StateGraph('fetching', { state: {} })
    .addNode('get', async () => void (await fetch(url)), { retry: { maximumAttempts: 1 } })
    .addEdge(START, 'get')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {}, ofAcme);
  const { error } = await run.outcome();
  const cause = error.cause.cause.message;
  expect(describeError(error)).toContain(`Node "get" failed: fetch failed\n  caused by: ${cause}`);

  const get = apiOn(client, graph);
  const admin = { tenantId: 'acme', role: 'admin' };
  const shown = { code: 'NODE_FAILED', node: 'get', message: error.message, causes: [cause] };
  expect(await get(`runs/${run.id}`, admin)).toMatchObject({ error: shown });
  expect(await get(`runs/${run.id}/report`, admin)).toMatchObject({ nodes: [{ error: shown }] });
  expect((await get(`runs/${run.id}/events`, admin)).split(cause)).toHaveLength(3);
  for (const path of ['', '/report', '/events'])
    expect(JSON.stringify(await get(`runs/${run.id}${path}`))).not.toContain(cause);
});
