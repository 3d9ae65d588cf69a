import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { webhook } from 'perdure/middleware';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { payloadsIn } from '../../../src/client/cleanup/references.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { around, oneNode } from '../runs/durable.ts';

const cluster = useCluster();
const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`;
const secret = newSecret();

/** A server that keeps each request. `reply` gives a status and headers, or nothing to leave the request hanging. */
async function receiver(reply: (count: number) => [number, object?] | undefined) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const answer = reply(requests.push({ path: request.url, headers: request.headers, body: await text(request) }));
    if (answer) response.writeHead(...answer).end(`You asked for ${request.url}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => once(server.close(), 'close', void server.closeAllConnections());
  onTestFinished(async () => void (server.listening && (await close())));
  return { requests, close, host: `127.0.0.1:${server.address().port}` };
}

/** Fires the hook as a worker would, and gives what it throws. */
const post = (options) =>
  webhook({ secret, ...options })
    .onFinish({ status: 'completed' }, { runId: 'r', graph: 'g', context: {}, idempotencyKey: 'k' })
    .catch((error) => error);

test('it delivers questions and the root ending through a 503 each, signed, and keeps its secrets out of history', async () => {
  const { requests, host } = await receiver((count) => [count % 2 === 1 ? 503 : 204]);
  const graph = around(oneNode((ctx) => ctx.ask('ship', { prompt: 'Ship “it”?', data: { total: 5n } })));
  const { client, worker } = await cluster.queue();
  const url = `http://ada:p%40ssw0rd@${host}/hooks/T0KEN?code=QU3RY`;
  await worker([graph], { middleware: [webhook({ url, secret })] });
  const run = await client.start(graph, {}, { context: { tenantId: 'acme' } });
  await expect.poll(() => requests.length).toBe(2);
  const { id } = await run.nextQuestion();
  await run.answer(id, 'yes');
  const statuses = async () => (await run.report()).notices.map(({ status }) => status);
  await expect.poll(statuses).toEqual(['delivered', 'delivered']);

  const events = requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  const about = { runId: run.id, graph: 'outer', tenantId: 'acme' };
  expect(events).toEqual([events[0], events[0], events[2], events[2]]);
  expect(events[0]).toMatchObject({
    type: 'question.opened',
    timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
    data: { ...about, question: { id, prompt: 'Ship “it”?', revision: 1, data: { total: expect.any(Object) } } },
  });
  expect(events[2]).toMatchObject({ type: 'run.completed', data: { ...about, status: 'completed' } });
  const ids = requests.map(({ headers }) => headers['webhook-id']);
  expect(ids).toEqual([ids[0], ids[0], ids[2], ids[2]]);
  expect(ids[0]).not.toBe(ids[2]);
  expect(() => new Webhook(newSecret()).verify(requests[0].body, requests[0].headers)).toThrow();
  expect(requests[0]).toMatchObject({
    path: '/hooks/T0KEN?code=QU3RY',
    headers: { authorization: `Basic ${btoa('ada:p@ssw0rd')}` },
  });

  await expect.poll(async () => (await cluster.temporal.workflow.count()).count).toBe(4);
  const all = await collect(cluster.temporal.workflow.list());
  const histories = await Promise.all(all.map(({ workflowId }) => cluster.histories(workflowId)));
  const payloads = [...payloadsIn(histories)].map(({ data }) => Buffer.from(data ?? []).toString());
  const stored = JSON.stringify(histories) + payloads.join();
  expect(stored).toContain('answered 503');
  for (const hidden of [secret.slice(6), 'ssw0rd', 'T0KEN', 'QU3RY']) expect(stored).not.toContain(hidden);
});

test.each([
  [307, false],
  [400, false],
  [410, false],
  [408, true],
  [429, true],
  [500, true],
])('after a %i, that it tries again is %s', async (status, retryable) => {
  const { requests, host } = await receiver(() => [status, { location: '/elsewhere', 'retry-after': '30' }]);
  const error = await post({ url: `http://${host}/T0KEN` });
  expect(error).toMatchObject({ code: 'WEBHOOK_FAILED', status, retryable, ...(retryable && { retryAfter: 30_000 }) });
  expect(requests).toHaveLength(1);
  expect(inspect(error)).not.toContain('T0KEN');
});

test('a receiver that hangs or has gone is tried again', async () => {
  const { host, close } = await receiver(() => undefined);
  const url = `http://ada:hunter2@${host}/T0KEN`;
  const slow = await post({ url, timeout: 50 });
  await close();
  const gone = await post({ url });
  expect(slow).toMatchObject({ kind: 'timeout', retryable: true, message: expect.stringContaining('within 50 ms') });
  expect(gone).toMatchObject({ kind: 'network', retryable: true, message: expect.stringContaining(host) });
  expect(inspect([slow, gone])).not.toMatch(/hunter2|T0KEN/);
});

test('while a secret is rotated, either one verifies', async () => {
  const { requests, host } = await receiver(() => [200]);
  const secrets = [newSecret(), secret];
  await post({ url: `http://${host}`, secret: secrets });
  const [{ body, headers }] = requests;
  for (const one of secrets) expect(new Webhook(one).verify(body, headers)).toMatchObject({ type: 'run.completed' });
});

test.each([
  [{ url: 'ftp://ada:hunter2@127.0.0.1' }, '"url" must be an address'],
  [{ secret: undefined }, 'needs "secret"'],
  [{ secret: 'whsec_hunter2' }, '"secret" must be "whsec_"'],
  [{ secret: `hunter2 ${secret}` }, '"secret" must be "whsec_"'],
  [{ secret: [] }, '"secret" must be "whsec_"'],
])('bad options are refused, and not quoted: %#', (options, words) => {
  const make = () => webhook({ url: 'http://127.0.0.1', secret, ...options });
  expect(make).toThrow(words);
  expect(make).not.toThrow('hunter2');
});
