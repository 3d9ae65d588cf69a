import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { expect, onTestFinished, test } from 'vitest';
import { clientOn, openSession } from '../../../src/client/connect.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { asking, chat, echo, GROWN, growing } from './graphs.ts';
import { big, HUGE, inNamespace } from './namespace.ts';

const cluster = useCluster();

/** A client whose insides a test can reach, to make something happen in the middle of a cleanup. */
async function exposed(settings) {
  const session = await openSession(settings);
  onTestFinished(() => session.close());
  return { session, client: clientOn(session) };
}

test('removes only what no run, thread or schedule needs', async () => {
  const { client, offload, hashes, age, fresh, indexed } = await inNamespace(cluster, [growing, chat, asking], {
    partEvents: 10,
  });
  const run = await client.start(growing, {});
  const thread = client.thread(chat, 't');
  for (const said of ['a', 'b', 'c']) await (await thread.send({ said: [said] })).result();
  const waiting = await client.start(asking, { text: big('w', HUGE) });
  await waiting.nextQuestion();
  await waiting.updateState({ text: big('u', HUGE) });
  await client.schedules.create(asking, { text: big('s', HUGE) }, { id: 'yearly', cron: '0 0 1 1 *' });
  await run.result();
  await expect.poll(() => collect(client.schedules.list())).toHaveLength(1);
  await indexed(7);

  const before = await hashes();
  const orphan = await offload('orphan');
  await offload({ nested: await offload('inner') });
  await age();
  const dry = await client.gc({ dryRun: true });
  expect(dry.removed.blobs).toBe(3);
  expect(await hashes()).toContain(orphan.sha256);
  expect(await client.gc()).toEqual(dry);
  expect(await hashes()).toEqual(before);

  const reader = await fresh();
  expect((await reader.run(run.id).result()).items).toEqual(GROWN);
  expect((await reader.thread(chat, 't').state()).said).toHaveLength(6);
});

test('spares what was written lately, with the old blobs that it refers to', async () => {
  const { client, offload, hashes, age } = await inNamespace(cluster, echo);
  const [base, reused] = [await offload('base'), await offload('reused'), await offload('old')];
  await age();
  const link = await offload({ base });
  await offload('reused');
  expect(await client.gc()).toMatchObject({ removed: { blobs: 1 }, spared: { blobs: 3 } });
  expect(await hashes()).toEqual([base, reused, link].map(({ sha256 }) => sha256).sort());
});

test('spares a blob that is reused during the scan', async () => {
  const { settings, offload, hashes, age } = await inNamespace(cluster, echo);
  const { session, client } = await exposed(settings);
  const inner = await offload('inner');
  await offload({ inner });
  await age();
  const list = session.service.listWorkflowExecutions.bind(session.service);
  session.service.listWorkflowExecutions = (request) => offload({ inner }).then(() => list(request));
  expect((await client.gc()).removed.blobs).toBe(0);
  expect(await hashes()).toHaveLength(2);
});

test("finds references in any payload of any workflow, and passes over a stranger's other formats", async () => {
  const { client, temporal, offload, hashes, age, indexed } = await inNamespace(cluster, echo);
  const [memo, signal, details] = [await offload('memo'), await offload('signal'), await offload('details')];
  const workflow = await temporal.workflow.start('other', { workflowId: 'x', taskQueue: 'none', memo: { memo } });
  await workflow.signal('any', 1, { deep: [signal] });
  await temporal.workflowService.signalWorkflowExecution({
    namespace: temporal.options.namespace,
    workflowExecution: { workflowId: 'x' },
    signalName: 'any',
    input: { payloads: [{ metadata: { encoding: Buffer.from('their/own') }, data: Buffer.from('?') }] },
  });
  await temporal.workflowService.terminateWorkflowExecution({
    namespace: temporal.options.namespace,
    workflowExecution: { workflowId: 'x' },
    details: {
      payloads: [{ metadata: { encoding: Buffer.from('json/plain') }, data: Buffer.from(JSON.stringify(details)) }],
    },
  });
  await indexed(1);
  await age();
  expect(await client.gc()).toMatchObject({ removed: { blobs: 0 }, needed: { blobs: 3 } });
  expect(await hashes()).toHaveLength(3);
});

test('follows a run to parts that the index lacks, and reads the index again', async () => {
  const { client: starter, settings, hashes, age, indexed } = await inNamespace(cluster, growing, { partEvents: 10 });
  await (await starter.start(growing, {})).result();
  await indexed(3);
  await age();
  const before = await hashes();
  const { session, client } = await exposed(settings);
  const list = session.service.listWorkflowExecutions.bind(session.service);
  let listings = 0;
  session.service.listWorkflowExecutions = async (request) => ({
    executions: listings++ === 0 ? [] : (await list(request)).executions.slice(1, 2),
  });
  await client.gc();
  expect(await hashes()).toEqual(before);
});

test('removes nothing when a payload or a needed blob cannot be read', async () => {
  const { client, settings, offload, hashes, age, pathOf, indexed } = await inNamespace(cluster, echo);
  await (await client.start(echo, { text: big('a') }, { id: 'needy' })).result();
  await indexed(1);
  const needed = await hashes();
  const orphan = await offload('orphan');
  await age();
  const message = expect.stringContaining('run "needy"');

  const keyless = await exposed(settings);
  keyless.session.read = () => Promise.reject(new Error('no key'));
  await expect(keyless.client.gc()).rejects.toMatchObject({ message });
  await writeFile(pathOf(needed[0]), 'damaged');
  await age();
  await expect(client.gc()).rejects.toMatchObject({ code: 'BLOB_DAMAGED', message });
  await rm(pathOf(needed[0]));
  await expect(client.gc()).rejects.toMatchObject({ code: 'BLOB_MISSING', message });
  expect(await hashes()).toContain(orphan.sha256);

  await client.run('needy').delete();
  await client.gc();
  expect(await hashes()).toEqual([]);
});

test('removes abandoned partial files, and no other file', async () => {
  const { client, offload, age, pathOf } = await inNamespace(cluster, echo);
  const path = pathOf((await offload('x')).sha256);
  const files = [`${path}.${randomUUID()}.partial`, `${path}.backup`, `${path}.${randomUUID()}.partial`];
  for (const file of files) await writeFile(file, '');
  await age(files.slice(0, 2));
  await client.gc({ dryRun: true });
  expect(files.map(existsSync)).toEqual([true, true, true]);
  await client.gc();
  expect(files.map(existsSync)).toEqual([false, true, true]);
});

test('refuses bad options, and a client with no blob store', async () => {
  const { client } = await cluster.queue({ blobs: false });
  await expect(client.gc({ dryrun: true })).rejects.toThrow('Did you mean "dryRun"?');
  await expect(client.gc({ minAge: 'soon' })).rejects.toThrow('"minAge" must be a duration');
  await expect(client.gc()).rejects.toThrow('PERDURE_BLOBS');
});
