import { expect, test } from 'vitest';
import { apiKeys, bearer } from '../../engine/http/api.ts';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();

test('perdure serve gives onQuestion links to its own dashboard, and status shows a notice that failed', async () => {
  const { start, sh, write, queue } = project({ address: cluster.server.address });
  write(
    'ask.ts',
    `import { PerdureError, START, StateGraph } from 'perdure';
    const onQuestion = ({ url }) => Promise.reject(new PerdureError('UNSENT', 'Not sent: ' + url));
    export const ask = new StateGraph('ask', { state: {}, middleware: [{ onQuestion }] })
      .addHumanNode('approve', { ask: 'Well?', apply: () => {} }).addEdge(START, 'approve').compile();`,
  );
  const serve = start(`perdure serve ask.ts --port 0 --task-queue ${queue}`);
  await serve.shows('/openapi.json');
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(serve.seen.stdout);
  const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"graph":"ask","input":{}}' };
  const { id } = await (await fetch(`${url}/api/runs`, post)).json();
  const message = `Not sent: ${url}/#/runs/${id}?question=approve-1`;
  await expect
    .poll(async () => (await (await fetch(`${url}/api/runs/${id}/report`)).json()).notices)
    .toMatchObject([{ status: 'failed', error: { code: 'UNSENT', message } }]);
  expect((await sh(`perdure status ${id}`)).stdout).toContain(message);
});

test('perdure serve reads keys from a file, and on SIGTERM ends its streams and exits with 0', async () => {
  const { start, write, queue } = project({ address: cluster.server.address });
  write('keys.json', Buffer.from(`\uFEFF${JSON.stringify(apiKeys)}\r\n`, 'utf16le'));
  const serve = start(`perdure serve all.ts --port 0 --api-keys-file keys.json --task-queue ${queue} --drain-time 1h`);
  await serve.shows('/openapi.json');
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(serve.seen.stdout);
  const { status, headers } = await fetch(`${url}/api/graphs`);
  expect([status, headers.get('content-type')]).toEqual([401, 'application/problem+json']);
  const started = await fetch(`${url}/api/runs`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...bearer('ada') },
    body: JSON.stringify({ graph: 'interview', input: { topic: 'a' } }),
  });
  const run = `${url}/api/runs/${(await started.json()).id}`;
  await expect.poll(async () => (await (await fetch(run, { headers: bearer('ada') })).json()).status).toBe('waiting');
  const stream = await fetch(`${run}/events`, { headers: bearer('ada') });
  serve.child.kill('SIGTERM');
  expect(await stream.text()).not.toMatch(/problem|"end"/);
  expect(await serve.ended).toMatchObject({ code: 0 });
});
