import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { readKeys } from '../../../src/platform/encryption/keys.ts';
import { Blobs } from '../../../src/platform/storage/blobs.ts';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.ts';
import { useCluster } from '../../support/cluster.ts';
import { filesIn, KEY_MISSING, newKey } from './support.ts';

const cluster = useCluster();
const [old, fresh] = [newKey(), newKey()];
const both = `${fresh},${old}`;
const large = 'large '.repeat(60_000);

const graph = new StateGraph('asking', { state: { text: z.string(), log: append(z.unknown()) } })
  .addHumanNode('ask', { ask: 'Go?', apply: ({ text }, answer) => ({ log: [text.length, answer] }) })
  .addEdge(START, 'ask')
  .compile();

async function finish(run) {
  await run.answer((await run.nextQuestion()).id, 'yes');
  return (await run.result()).log;
}

/** The blobs, made old enough for a cleanup to take at once. */
function agedBlobs(): string[] {
  const files = filesIn(cluster.server.blobDirectory).sort();
  for (const file of files) utimesSync(file, 1, 1);
  return files;
}

test('runs, forks, schedules, blobs and their cleanup go on across a rotation', async () => {
  const { client: before, first, settings, worker } = await cluster.serve(graph, { encryptionKey: old });
  const clientWith = async (encryptionKey) => (await cluster.queue({ ...settings, encryptionKey })).client;
  const [after, retired, keyless] = [await clientWith(both), await clientWith(fresh), await clientWith(false)];

  const store = await openBlobStore(settings, { namespace: cluster.namespace, blobDirectory: undefined });
  await new Blobs(store, readKeys({ encryptionKey: old })).offload(['nothing needs this']);
  const gcIsRefused = async () => {
    const files = agedBlobs();
    for (const client of [retired, keyless]) await expect(client.gc()).rejects.toMatchObject(KEY_MISSING);
    expect(agedBlobs()).toEqual(files);
  };
  await gcIsRefused();

  const begun = await before.start(graph, { text: large });
  await begun.nextQuestion();
  const schedule = { id: 'yearly', cron: '0 0 1 1 *' };
  await before.schedules.create(graph, { text: large }, schedule);
  await gcIsRefused();
  await first.shutdown();
  await worker([graph], { encryptionKey: both });

  await after.schedules.create(graph, { text: large }, schedule);
  await after.schedules.delete('yearly');
  const source = after.run(begun.id);
  expect(await finish(source)).toEqual([large.length, 'yes']);
  const fork = await source.fork((await source.checkpoints())[0].id);
  const newer = await after.start(graph, { text: large });
  await finish(newer);
  const files = agedBlobs();
  await finish(await after.start(graph, { text: large }));
  expect(agedBlobs()).toEqual(files);

  await source.delete();
  expect((await after.gc()).removed.blobs).toBe(1);
  expect(await finish(fork)).toEqual([large.length, 'yes']);
  await expect(retired.run(fork.id).result()).rejects.toMatchObject(KEY_MISSING);
  agedBlobs();
  expect((await fork.delete()).removed.blobs).toBeGreaterThan(0);

  // Nothing is left that needs the old key.
  expect((await retired.gc()).removed.blobs).toBe(0);
  expect((await retired.run(newer.id).result()).text).toBe(large);

  for (const file of agedBlobs()) writeFileSync(file, readFileSync(file).fill(0, 100, 116));
  await expect((await clientWith(fresh)).run(newer.id).result()).rejects.toMatchObject({ code: 'BLOB_DAMAGED' });
});

test("a run from before there was a key goes on, and takes an answer from Temporal's own client", async () => {
  const { client: before, first, settings } = await cluster.serve(graph, { encryptionKey: false });
  const begun = await before.start(graph, { text: large });
  await begun.nextQuestion();
  await first.shutdown();
  const { client } = await cluster.serve(graph, { ...settings, encryptionKey: fresh });
  await cluster.temporal.workflow.getHandle(begun.id).signal('answer', { value: 'plain' });
  expect(await client.run(begun.id).result()).toEqual({ text: large, log: [large.length, 'plain'] });
  await expect(begun.result()).rejects.toMatchObject(KEY_MISSING);
});
