import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { asking, chat, echo } from '../../engine/operations/graphs.ts';
import { big, inNamespace } from '../../engine/operations/namespace.ts';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

function cli({ address, namespace, taskQueue, blobs }) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
  const env = { ...Object.fromEntries(inherited), PERDURE_BLOBS: blobs };
  const flags = ['--address', address, '--namespace', namespace, '--task-queue', taskQueue];
  return (...args: string[]) =>
    new Promise<{ code: number; text: string }>((resolve) => {
      execFile(
        process.execPath,
        [path('../../../dist/apps/cli/main.js'), ...args, ...flags],
        { env },
        (error, out, err) => resolve({ code: error?.code ?? 0, text: out + err }),
      );
    });
}
const says = (code: number, words: string) => ({ code, text: expect.stringContaining(words) });

test('check, delete, thread delete and gc', async () => {
  const { client, settings, offload, age, hashes, indexed } = await inNamespace(cluster, [asking, chat, echo]);
  const perdure = cli(settings);
  const run = await client.start(asking, { text: big('a') }, { id: 'open' });
  await run.nextQuestion();
  await (await client.thread(chat, 'ada').send({})).result();
  await indexed(3);
  await offload('orphan');
  await age();

  const newCode = path('new-code.js');
  expect(await perdure('check', newCode)).toEqual(
    says(1, 'run open (asking)\n  graph "asking" is not in the new code'),
  );
  expect(await perdure('delete', 'open')).toEqual(says(5, 'has not ended'));
  expect(await perdure('gc', '--dry-run')).toEqual(says(0, 'Would remove 1 blob '));
  expect(JSON.parse((await perdure('gc', '--min-age', '90m', '--json')).text).removed.blobs).toBe(1);

  await run.cancel();
  await run.outcome();
  expect(await perdure('delete', 'open')).toEqual(says(0, 'Deleted run open.'));
  expect(await perdure('thread', 'delete', 'chat', 'ada')).toEqual(says(0, 'Deleted thread ada.'));
  expect(await hashes()).toEqual([]);
  expect(await perdure('check', newCode)).toEqual(says(0, 'would strand none'));
});

test('schedule', async () => {
  const { client, settings } = await cluster.queue();
  const perdure = (...args: string[]) => cli(settings)('schedule', ...args);
  const create = ['create', 'echo', '--id', 'daily', '--input', '{"text": "a"}'];
  const schedules = () => collect(client.schedules.list());
  expect(await perdure(...create, '--cron', '0 9 * * *', '--time-zone', 'Asia/Tokyo')).toEqual(
    says(0, '0 9 * * * (Asia/Tokyo)'),
  );
  expect(await perdure(...create, '--every', '1d')).toEqual(says(5, 'other settings'));
  await perdure('pause', 'daily');
  await expect.poll(schedules).toMatchObject([{ paused: true }]);
  expect((await perdure('list')).text).toMatch(/daily +echo .* paused/);
  await perdure('resume', 'daily');
  expect(await schedules()).toMatchObject([{ paused: false }]);
  await perdure('delete', 'daily');
  expect(await schedules()).toEqual([]);
});
