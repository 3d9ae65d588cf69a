import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { chat } from '../../engine/runs/chat.ts';
import { historyBytes, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

async function opened(graph, options) {
  const { client } = await cluster.serve(graph, options);
  return { thread: client.thread(graph, `a/b ${crypto.randomUUID()}`) };
}

test('with no blob store, a turn that would be too large fails alone', async () => {
  const { thread } = await opened(chat(), { blobs: false });
  const ending = async (length) =>
    (await (await thread.send({ said: ['x'.repeat(length)], name: 'Ada' })).outcome()).error?.code;
  expect([await ending(700_000), await ending(900_000), await ending(1)]).toEqual([
    undefined,
    'PAYLOAD_TOO_LARGE',
    undefined,
  ]);
});

test('storage grows in line with what was said, across continue-as-new', async () => {
  const blobs = join(cluster.server.blobDirectory, 'growth');
  const { thread } = await opened(chat(), { blobs, limits: { partEvents: 200 } });
  const turns = [];
  const say = (n) => thread.send({ said: [String(n).padEnd(1000, '.')], name: 'Ada' }, { id: `m${n}` });
  let parts = 0;
  const stored = async (count) => {
    while (turns.length < count) turns.push(await say(turns.length));
    await turns.at(-1).result();
    const ids = [turns[0].id.replace(/\/[^/]+$/, ''), ...turns.map(({ id }) => id)];
    const files = readdirSync(blobs, { recursive: true }).map((name) => statSync(join(blobs, name)));
    const histories = await Promise.all(ids.map(cluster.histories));
    parts = histories[0].length;
    return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), historyBytes(histories.flat()));
  };
  const [few, many] = [await stored(12), await stored(60)];
  expect(many / few).toBeLessThan(7);
  expect(parts).toBeGreaterThan(1);
  // An id from an earlier part is still known.
  expect((await (await say(0)).result()).said).toHaveLength(2);
  expect((await thread.state()).said.map((line) => line.replace(/\.+$/, '')).slice(-2)).toEqual(['59', 're 59']);
  expect((await thread.state()).said).toHaveLength(120);
});
