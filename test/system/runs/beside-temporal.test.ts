import { randomBytes, randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Connection } from '@temporalio/client';
import proto from '@temporalio/proto';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Worker } from '@temporalio/worker';
import { defineSignal, PerdureError } from 'perdure';
import { connect, encryptionCodec } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { payloadsIn } from '../../../src/client/cleanup/references.ts';
import { sessionOf } from '../../../src/client/connect.ts';
import { hasSearchAttributes } from '../../../src/client/listing/search-attributes.ts';
import { installRuntime } from '../../../src/worker/runtime.ts';
import { oneNode, untilStatus } from '../../engine/runs/durable.ts';
import { collect, useCluster } from '../../support/cluster.ts';

installRuntime(() => {});
const cluster = useCluster();

describe("executeGraph, in a team's own workflow", () => {
  let workflowBundle;
  beforeAll(async () => {
    const workflowsPath = fileURLToPath(new URL('../../fixtures/graph-workflows.js', import.meta.url));
    workflowBundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  });

  const echo = oneNode(async (ctx, { in: { size, at, bytes } }) => {
    if (size === 1) throw new PerdureError('DECLINED', 'No.');
    for (let round = 0; size === 2; round++) await ctx.sleep('nap', round < 6 ? 0 : '1d');
    return { at: new Date(at.getTime() + 1), bytes: bytes.slice(1), text: 'é'.repeat(size) };
  });

  async function start(size, shared = {}) {
    const { client, settings } = await cluster.serve(echo, { limits: { partEvents: 5 }, ...shared });
    const connection = await NativeConnection.connect({ address: cluster.server.address });
    const taskQueue = randomUUID();
    // It reads what Perdure encrypts, and leaves the team's own payloads as they are.
    const codec = { ...encryptionCodec(shared), encode: async (payloads) => payloads };
    const worker = await Worker.create({
      connection,
      taskQueue,
      workflowBundle,
      dataConverter: { payloadCodecs: [codec] },
    });
    const stopped = worker.run().finally(() => connection.close());
    onTestFinished(() => worker.shutdown() ?? stopped);
    const options = { id: randomUUID(), taskQueue: settings.taskQueue, context: { tenantId: 'acme' } };
    const outer = await cluster.temporal.workflow.start('outer', {
      workflowId: randomUUID(),
      taskQueue,
      args: ['g', size, options],
    });
    return { outer, client, run: client.run(options.id) };
  }

  test.each([
    ['a small result', 10, {}],
    ['a result in the blob store, under encryption', 1_500_000, { encryptionKey: randomBytes(32).toString('base64') }],
  ])('gives %s with its dates and bytes', async (_name, size, shared) => {
    const { outer, run } = await start(size, shared);
    expect(await outer.result()).toEqual([6, [2, 3, 250], size]);
    expect(await run.report()).toMatchObject({ status: 'completed', context: { tenantId: 'acme' } });
  });

  test.each([
    ["the graph's error", 1, { cause: { cause: { type: 'DECLINED' } } }],
    ['an input that cannot be stored', -1, { cause: { type: 'INVALID_INPUT' } }],
    ['a result that is too large', 17_000_000, { cause: { type: 'PAYLOAD_TOO_LARGE' } }],
  ])('fails the workflow with %s', async (_name, size, error) => {
    await expect((await start(size)).outer.result()).rejects.toMatchObject(error);
  });

  test('cancels a run that has continued as new', async () => {
    const { outer, run } = await start(2);
    const naps = async () => (await run.report().catch(() => undefined))?.nodes[0]?.steps?.length;
    await expect.poll(naps).toBe(7);
    expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
    await outer.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
  });
});

test("a worker and a client take a team's connection, codec and interceptors", async () => {
  const { Payload } = proto.temporal.api.common.v1;
  const encoding = Buffer.from('binary/reversed');
  const payloadCodec = {
    encode: async (all) =>
      all.map((one) => ({ metadata: { encoding }, data: Buffer.from(Payload.encode(one).finish()).reverse() })),
    decode: async (all) =>
      all.map((one) =>
        encoding.equals(one.metadata.encoding) ? Payload.decode(Buffer.from(one.data).reverse()) : one,
      ),
  };
  const seen = [];
  const noting = (what) => (input, next) => (seen.push(what) ? next(input) : undefined);
  const note = defineSignal('note', z.string());
  const graph = oneNode(async (ctx) => [
    await ctx.step('s', () => 'a secret'),
    await ctx.waitFor(note, { key: 'k' }),
    await ctx.ask('q', { prompt: 'Go?' }),
  ]);

  const connection = await NativeConnection.connect({ address: cluster.server.address });
  const { blobs, store } = cluster.settings;
  const shared = { connection, payloadCodec, blobs, store, taskQueue: randomUUID() };
  const worker = await createWorker({
    ...shared,
    graphs: [graph],
    interceptors: { activity: [() => ({ inbound: { execute: noting('activity') } })] },
  });
  worker.run();
  const client = await connect({ ...shared, interceptors: { workflow: [{ startWithDetails: noting('start') }] } });
  const elsewhere = await connect({ ...shared, taskQueue: 'elsewhere' });
  await elsewhere.signal(note, 'by key', { key: 'k' });
  const run = await client.start(graph, {});
  await untilStatus(run, 'waiting');
  await run.answer((await run.nextQuestion()).id, 'go');
  expect((await run.result()).out).toEqual(['a secret', 'by key', 'go']);
  expect((await collect(run.events())).at(-1).type).toBe('end');
  await expect
    .poll(async () => (await collect(client.list({ status: 'completed' }))).map(({ id }) => id))
    .toContain(run.id);
  expect(new Set(seen)).toEqual(new Set(['start', 'activity']));

  const history = await cluster.temporal.workflow.getHandle(run.id).fetchHistory();
  const stored = [...payloadsIn(history)].map(({ data }) => Buffer.from(data).toString()).join();
  expect([stored.includes('a secret'), stored.includes('terces a')]).toEqual([false, true]);

  await Promise.all([worker.shutdown(), client.close(), elsewhere.close()]);
  await connection.workflowService.getSystemInfo({});
  await connection.close();
});

test('a connection that does not fit is refused', async () => {
  const connection = await Connection.connect({ address: cluster.server.address });
  onTestFinished(() => connection.close());
  await expect(connect({ connection, address: 'localhost' })).rejects.toThrow('"address" has no effect');
  await expect(connect({ connection, namespace: 'missing' })).rejects.toThrow('missing');
  await expect(createWorker({ connection, graphs: [oneNode(() => 1)] })).rejects.toThrow('must be a NativeConnection');
});

test('with no operator service, a query finds out whether the search attributes are registered', async () => {
  const connection = await Connection.connect({ address: cluster.server.address });
  onTestFinished(() => connection.close());
  await connection.workflowService.registerNamespace({
    namespace: 'bare',
    workflowExecutionRetentionPeriod: { seconds: 86_400 },
  });
  const denied = Object.assign(new Error('Request unauthorized.'), { code: 7, details: '', metadata: {} });
  connection.operatorService.listSearchAttributes = () => Promise.reject(denied);
  const registered = async (namespace) => {
    const client = await connect({ connection, namespace, blobs: false });
    return hasSearchAttributes(sessionOf(client)).finally(() => client.close());
  };
  expect([await registered('default'), await registered('bare')]).toEqual([true, false]);
});
