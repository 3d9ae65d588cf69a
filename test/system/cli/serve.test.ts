import { expect, test } from 'vitest';
import { apiKeys, bearer } from '../../engine/http/api.ts';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();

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
