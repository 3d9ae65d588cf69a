import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Connection } from '@temporalio/client';
import { Worker } from '@temporalio/worker';
import { PerdureError, START, StateGraph } from 'perdure';
import { createAgent } from 'perdure/agents';
import { scriptedModel } from 'perdure/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { clientOn, sessionOf } from '../../../src/client/connect.ts';
import { Session } from '../../../src/client/session.ts';
import { local, ordinary } from '../../fixtures/reliability-graphs.js';
import { useCluster } from '../../support/cluster.ts';
import { describePostgres } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';
import { descendantsOf } from '../embedded-server/processes.ts';

const cluster = useCluster();

function newLedger() {
  const ledger = join(temporaryFolder(), 'ledger');
  writeFileSync(ledger, '');
  return { ledger, lines: () => readFileSync(ledger, 'utf8').split('\n').slice(0, -1).sort() };
}

test("the SDK does not take a worker's freeze for a deadlock, which would end the process", async () => {
  const create = vi.spyOn(Worker, 'create');
  onTestFinished(() => create.mockRestore());
  await cluster.serve(ordinary);
  const { options } = await create.mock.results[0].value;
  expect(options.isolateExecutionTimeoutMs).toBe(600_000);
});

test('a worker that thaws does not run the nodes that it was sent, whose results are recorded by now', async () => {
  const { ledger, lines } = newLedger();
  const { client } = await cluster.serve(ordinary);
  const frozen = await cluster.queue({ taskQueue: 'frozen' });
  // With few slots it has few polls open, each of which takes a task and costs a timeout.
  const { child, kill } = await frozen.workerProcess('reliability-graphs.js', {
    maxConcurrentNodes: 2,
    maxCachedRuns: 2,
  });
  const { workflow } = cluster.temporal;
  const both = async (round: string) => [
    await client.start(ordinary, { ledger }, { id: `ordinary ${round}` }),
    await workflow.start('local', {
      workflowId: `local ${round}`,
      taskQueue: 'frozen',
      args: [{ ledger }],
      workflowTaskTimeout: '1s',
    }),
  ];
  const finish = (runs) => Promise.all(runs.map((run) => run.result()));
  const pending = async (id: string) => (await workflow.getHandle(id).describe()).raw;
  await finish(await both('before'));

  child.kill('SIGSTOP');
  const runs = await both('during');
  await expect.poll(async () => (await pending('ordinary during')).pendingActivities[0]?.attempt).toBeGreaterThan(1);
  await expect.poll(async () => (await pending('local during')).pendingWorkflowTask?.attempt).toBeGreaterThan(1);
  const other = await frozen.worker([ordinary, local]);
  await finish(runs);
  await other.shutdown();

  child.kill('SIGCONT');
  await finish(await both('after'));
  await kill('SIGTERM');
  expect(lines().filter((line) => line.endsWith('during'))).toEqual(['local during', 'ordinary during']);
});

test("lost workers do not use up an agent's default attempts, and its own errors do", async () => {
  const failing = async (code: string, retry = {}) => {
    const model = scriptedModel(['Done.']);
    const fail = ({ ctx }, next) =>
      ctx.node === 'model' && ctx.attempt <= 5 ? Promise.reject(new PerdureError(code, 'Gone.')) : next();
    const middleware = [{ onNode: fail }];
    const agent = createAgent({ name: 'a', model, middleware, retry: { initialInterval: 1, ...retry } });
    const { ok, error } = await cluster.outcome(agent, { messages: [{ role: 'user', content: 'Go.' }] });
    return ok || error.attempt;
  };
  const limited = { maximumAttempts: 2 };
  const endings = [failing('WORKER_LOST'), failing('MODEL_UNAVAILABLE'), failing('WORKER_LOST', limited)];
  expect(await Promise.all(endings)).toEqual([true, 5, 2]);
});

// A limit on the size of a process's files stands in for a full disk. Only Linux can lift it while the process runs.
describe.runIf(process.platform === 'linux')('a full disk', () => {
  const limitFiles = (pid: number, bytes: number | 'unlimited') =>
    execFileSync('prlimit', ['--pid', `${pid}`, `--fsize=${bytes}:`]);

  test('under the blobs or the store is a wait or a clear error, and each run then finishes', async () => {
    const { ledger, lines } = newLedger();
    const [blobs, store] = [temporaryFolder(), join(temporaryFolder(), 'store.db')];
    const { client, workerProcess } = await cluster.queue({ blobs, store });
    await client.store().put(['notes'], 'earlier', 'kept');
    const { child } = await workerProcess('reliability-graphs.js');
    limitFiles(child.pid, 300_000);

    const patient = await client.start('patient', { ledger });
    await expect.poll(lines).toContain('patient write');
    const [hurried, storing] = [await client.start('hurried', { ledger }), await client.start('storing', { ledger })];
    const failure = (code: string, place: string) => ({ code, message: expect.stringContaining(place) });
    await expect(hurried.result()).rejects.toMatchObject(failure('BLOB_STORE_FAILED', blobs));
    await expect(storing.result()).rejects.toMatchObject(failure('STORE_UNAVAILABLE', store));
    expect((await patient.report()).status).toBe('running');

    limitFiles(child.pid, 'unlimited');
    await (await storing.resume()).result();
    for (const run of [patient, await hurried.resume()]) expect((await run.result()).text).toHaveLength(400_000);
    expect(await client.store().get(['notes'], 'large')).toHaveLength(400_000);
    expect(await client.store().get(['notes'], 'earlier')).toBe('kept');
    expect(lines().filter((line) => /first|patient/.test(line))).toEqual([
      'hurried first',
      'patient first',
      'patient write',
      'storing first',
    ]);
    expect(readdirSync(blobs, { recursive: true }).filter((name) => name.endsWith('.partial'))).toEqual([]);
  });

  test("under the server's database refuses what it cannot keep, and loses nothing that it took", async () => {
    const graph = new StateGraph('g', { state: { got: z.string().optional() } })
      .addHumanNode('ask', { ask: 'Well?', apply: (_state, got) => ({ got }) })
      .addEdge(START, 'ask')
      .compile();
    const { client } = await cluster.serve(graph);
    const waiting = await client.start(graph, {});
    const { id } = await waiting.nextQuestion();
    const runsThere = (pid: number) => readlinkSync(`/proc/${pid}/cwd`) === dirname(cluster.server.databaseFile);
    const server = descendantsOf(process.pid).find(runsThere);

    // A client gives up after about 25 seconds of retries, which this one does without.
    const connection = await Connection.connect({ address: cluster.server.address, interceptors: [] });
    onTestFinished(() => connection.close());
    const { server: opened, blobs, backend, taskQueue } = sessionOf(client);
    const hasty = clientOn(new Session({ ...opened, connection }, blobs, backend, taskQueue));

    limitFiles(server, 0);
    const answering = waiting.answer(id, 'yes');
    const refusal = await hasty.start(graph, {}, { id: 'refused' }).catch((error) => error);
    limitFiles(server, 'unlimited');
    expect(refusal).toMatchObject({
      code: 'CONNECTION_FAILED',
      retryable: true,
      message: expect.stringContaining('disk'),
    });

    await answering;
    expect(await waiting.result()).toEqual({ got: 'yes' });
    await (await client.start(graph, {}, { id: 'refused' })).nextQuestion();
  });
});

test('a damaged blob and a missing one are each named, and resume() finishes the run once it is back', async () => {
  const ran = [];
  const graph = new StateGraph('g', { state: { text: z.string().optional(), length: z.number().optional() } })
    .addNode('write', () => ran.push('write') && { text: 'a'.repeat(300_000) })
    .addNode('read', ({ text }) => ran.push('read') && { length: text.length }, { retry: { maximumAttempts: 1 } })
    .addEdge(START, 'write')
    .addEdge('write', 'read')
    .compile();
  const blobs = temporaryFolder();
  const { client } = await cluster.serve(graph, { blobs });
  const run = await client.start(graph, {}, { interruptBefore: ['read'] });
  await run.nextPause();
  const name = readdirSync(blobs, { recursive: true }).find((path) => /\w{64}$/.test(path));
  const [file, message] = [join(blobs, name), expect.stringContaining(name.slice(-64))];
  const backup = readFileSync(file);

  writeFileSync(file, backup.subarray(0, 1000));
  await expect((await run.resume()).result()).rejects.toMatchObject({ code: 'BLOB_DAMAGED', message });
  rmSync(file);
  await expect((await run.resume()).result()).rejects.toMatchObject({ code: 'BLOB_MISSING', message });
  writeFileSync(file, backup);
  expect((await (await run.resume()).result()).length).toBe(300_000);
  expect(ran).toEqual(['write', 'read']);
});

describePostgres('a store in PostgreSQL', (postgres) => {
  test('that goes down fails the node clearly, and resume() finishes the run once it is back', async () => {
    const ran = [];
    const graph = new StateGraph('g', { state: { found: z.string().optional() } })
      .addNode('put', async (_state, { store }) => {
        ran.push('put');
        await store.put(['notes'], 'k', 'kept');
        await postgres.stop();
      })
      .addNode('get', async (_state, { store }) => ({ found: await store.get(['notes'], 'k') }), {
        retry: { initialInterval: 1 },
      })
      .addEdge(START, 'put')
      .addEdge('put', 'get')
      .compile();
    const { client } = await cluster.serve(graph, { store: await postgres.newDatabase() });
    const run = await client.start(graph, {});
    await expect(run.result()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE', node: 'get', attempt: 3 });
    await postgres.start();
    expect([await (await run.resume()).result(), ran]).toEqual([{ found: 'kept' }, ['put']]);
  });
});
