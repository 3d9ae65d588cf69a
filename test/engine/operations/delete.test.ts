import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { clientOn, openSession } from '../../../src/client/connect.ts';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';
import { asking, chat, echo, GROWN, growing } from './graphs.ts';
import { big, inNamespace } from './namespace.ts';

const cluster = useCluster();
const NOT_FOUND = { code: 'RUN_NOT_FOUND' };

test('removes every part, resumed execution and subgraph of a run, and frees its id', async () => {
  let broken = true;
  const outer = new StateGraph('outer', { state: { items: append(z.string()) } })
    .addNode('inner', growing)
    .addNode('last', () => (broken ? Promise.reject(new Error('not yet')) : {}), { retry: { maximumAttempts: 1 } })
    .addEdge(START, 'inner')
    .addEdge('inner', 'last')
    .compile();
  const { client, temporal, hashes, age, indexed } = await inNamespace(cluster, [outer, echo], { partEvents: 10 });
  const bystander = await client.start(echo, { text: 'small' }, { id: 'a "run"/mine' });
  const run = await client.start(outer, {}, { id: 'a "run"' });
  expect((await run.outcome()).status).toBe('failed');
  broken = false;
  expect((await (await run.resume()).result()).items).toEqual(GROWN);
  await indexed(6);
  await expect(client.run('a "run"/inner-1').delete()).rejects.toMatchObject({
    code: 'NOT_DELETABLE',
    message: expect.stringContaining('Delete that run'),
  });

  await age();
  const stored = (await hashes()).length;
  expect((await run.delete()).removed.blobs).toBe(stored);
  expect(await hashes()).toEqual([]);
  await expect(run.state()).rejects.toMatchObject(NOT_FOUND);
  await expect(run.delete()).rejects.toMatchObject(NOT_FOUND);
  await expect(client.run('a "run"/inner-1').report()).rejects.toMatchObject(NOT_FOUND);
  await expect
    .poll(async () => (await collect(temporal.workflow.list())).map(({ workflowId }) => workflowId))
    .toEqual([bystander.id]);
  expect(await (await client.start(echo, { text: 'anew' }, { id: run.id })).result()).toMatchObject({ copy: 'anew!' });
});

test('refuses a run that has not ended, and a workflow that is not a run', async () => {
  const { client, temporal } = await inNamespace(cluster, asking);
  const run = await client.start(asking, { text: '' });
  await run.nextQuestion();
  await expect(run.delete()).rejects.toMatchObject({
    code: 'NOT_DELETABLE',
    message: expect.stringContaining('Cancel'),
  });
  await run.cancel();
  await run.outcome();
  await run.delete();

  const other = await temporal.workflow.start('other', { workflowId: 'other', taskQueue: 'none' });
  await other.terminate();
  await expect(client.run('other').delete()).rejects.toMatchObject(NOT_FOUND);
  expect((await other.describe()).status.name).toBe('TERMINATED');
});

test('keeps what a fork shares, even before the index shows the fork', async () => {
  const { client, settings, age, fresh, hashes, temporal } = await inNamespace(cluster, growing, { partEvents: 10 });
  const run = await client.start(growing, {});
  await run.result();
  await age();
  const fork = await run.fork((await run.checkpoints())[3].id, { interruptAfter: ['grow'] });
  await fork.nextPause();

  const session = await openSession(settings);
  session.service.listWorkflowExecutions = async () => ({ executions: [] });
  const cleanup = await clientOn(session)
    .run(run.id)
    .delete()
    .finally(() => session.close());
  expect(cleanup.removed.blobs).toBeGreaterThan(0);
  expect((await (await fresh()).run(fork.id).state()).items).toEqual(GROWN.slice(0, 4));

  await age();
  await client.gc();
  expect((await (await fresh()).run(fork.id).state()).items).toEqual(GROWN.slice(0, 4));
  await temporal.workflow.getHandle(fork.id).terminate();
  await fork.delete();
  expect(await hashes()).toEqual([]);
});

test('spares content that somebody wrote after the run, and has yet to record', async () => {
  const { client, store, hashes, age } = await inNamespace(cluster, echo);
  const run = await client.start(echo, { text: big('a') });
  await run.result();
  await age();
  const [sha256] = await hashes();
  await store.put(sha256, await store.get(sha256));
  expect((await run.delete()).spared.blobs).toBeGreaterThan(0);
  expect(await hashes()).toContain(sha256);
});

test('spares what a node that was running all along may have written', async () => {
  const [started, finish] = [gate(), gate()];
  const slow = new StateGraph('slow', { state: {} })
    .addNode('wait', () => {
      started.open();
      return finish.opened;
    })
    .addEdge(START, 'wait')
    .compile();
  const { client, hashes } = await inNamespace(cluster, [echo, slow]);
  const other = await client.start(slow, {});
  await started.opened;
  const run = await client.start(echo, { text: big('a') });
  await run.result();
  const before = await hashes();
  expect(await run.delete()).toMatchObject({ removed: { blobs: 0 }, spared: { blobs: before.length } });

  finish.open();
  await other.result();
  expect((await client.gc({ minAge: 1 })).removed.blobs).toBe(before.length);
});

test("keeps a thread's state when a turn is deleted, and removes all with the thread", async () => {
  const { client, temporal, fresh, hashes, age } = await inNamespace(cluster, chat, { partEvents: 30 });
  const thread = client.thread(chat, 'a/b');
  const turns = [];
  for (const id of ['1', '2', '3', '4']) {
    turns.push(await thread.send({ said: [id] }, { id }));
    await turns.at(-1).result();
  }
  const state = await thread.state();
  await age();
  await turns[0].delete();
  await turns[3].delete();
  await expect(turns[3].state()).rejects.toMatchObject(NOT_FOUND);
  expect(await (await fresh()).thread(chat, 'a/b').state()).toEqual(state);
  expect((await (await thread.send({ said: ['5'] })).result()).said).toHaveLength(10);

  await age();
  await thread.delete();
  expect(await hashes()).toEqual([]);
  expect(await thread.state()).toBeUndefined();
  await expect(thread.delete()).rejects.toMatchObject({ code: 'THREAD_NOT_FOUND' });
  await expect.poll(() => collect(temporal.workflow.list())).toEqual([]);
  expect((await (await thread.send({ said: ['new'] }, { id: '2' })).result()).said).toHaveLength(2);
});

test('stops a busy thread, with its queue', async () => {
  const [started, stopped] = [gate(), gate()];
  const stuck = new StateGraph('stuck', { state: {} })
    .addNode('wait', (_state, { signal }) => {
      started.open();
      return aborted(signal).finally(stopped.open);
    })
    .addEdge(START, 'wait')
    .compile();
  const { client } = await inNamespace(cluster, stuck);
  const thread = client.thread(stuck, 't');
  const turns = [await thread.send({}), await thread.send({})];
  await started.opened;
  await expect(turns[1].delete()).rejects.toMatchObject({ code: 'NOT_DELETABLE' });
  await thread.delete();
  await stopped.opened;
  for (const { id } of turns) await expect(client.run(id).report()).rejects.toMatchObject(NOT_FOUND);
});
