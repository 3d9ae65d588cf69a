import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { runNode } from 'perdure/testing';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { around, oneNode, untilStatus } from '../../engine/runs/durable.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { pythonWith } from '../../support/python.ts';

const cluster = useCluster();
const taskQueue = 'python';
const activity = { taskQueue, startToCloseTimeout: '30s' };
let worker;

beforeAll(async () => {
  const script = fileURLToPath(new URL('../../fixtures/python-worker.py', import.meta.url));
  const python = await pythonWith('temporalio-1.38.0', ['temporalio==1.38.0']);
  worker = spawn(python, [script, cluster.server.address, taskQueue], { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(worker, 'exit').then(() => Promise.reject(new Error('The Python worker did not start.')));
  await Promise.race([once(worker.stdout, 'data'), exited]);
});
afterAll(() => void worker?.kill());

const statusOf = async (id) => (await cluster.temporal.workflow.getHandle(id).describe()).status.name;

describe.each([
  ['in the clear', {}],
  ['with encryption on', { encryptionKey: randomBytes(32).toString('base64') }],
])('%s', (_name, shared) => {
  test("a node runs Python's activities and workflows, and gets their results as they were sent", async () => {
    const graph = oneNode(async (ctx) => {
      const order = { id: 'A', amount: 4 };
      return Promise.all([
        ctx.executeActivity('score', { ...activity, args: [order, Buffer.from('abc')] }),
        ctx.executeActivity('reverse', { ...activity, args: [Uint8Array.of(1, 2, 254, 255)] }),
        ctx.executeActivity('message', activity),
        ctx.executeChild('Charge', { taskQueue, args: [order], memo: { by: 'perdure' } }),
      ]);
    });
    const { client } = await cluster.serve(graph, shared);
    const run = await client.start(graph, {});
    expect((await run.result()).out).toEqual([
      { kind: 'finished', $perdure: 'blob', score: 12 },
      Uint8Array.of(255, 254, 2, 1),
      { name: 'proto' },
      'charged A',
    ]);
    expect((await run.report()).nodes).toMatchObject([
      { node: 'work', steps: Array(4).fill({ kind: 'external', status: 'completed' }) },
    ]);
    expect((await collect(run.events())).filter(({ type }) => type === 'wait-ended')).toHaveLength(4);

    await run.delete();
    expect(await statusOf(`${run.id}/work-1:Charge`)).toBe('COMPLETED');
  });
});

test('cancelling the run cancels the workflow, and resuming starts it again', async () => {
  const charge = { taskQueue, workflowId: 'charge-B', args: [{ id: 'B', amount: 5000 }] };
  const graph = around(oneNode((ctx) => ctx.executeChild('Charge', charge)));
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await untilStatus(run, 'suspended');
  await expect.poll(() => statusOf('charge-B').catch(() => undefined)).toBe('RUNNING');
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  expect(await statusOf('charge-B')).toBe('CANCELLED');

  await run.resume();
  await expect.poll(() => statusOf('charge-B')).toBe('RUNNING');
  await cluster.temporal.workflow.getHandle('charge-B').terminate();
  expect((await run.outcome()).error).toMatchObject({
    code: 'EXTERNAL_FAILED',
    context: { type: 'TerminatedFailure' },
  });
});

test('a failure can be caught, and one that was not is tried again by resume', async () => {
  let amount = -1;
  const score = (ctx, amount) =>
    ctx.executeActivity('score', { ...activity, args: [{ id: 'C', amount }, Buffer.from('a')] });
  const graph = oneNode(async (ctx) => [
    await score(ctx, -1).catch(({ context }) => context.type),
    (await score(ctx, amount)).score,
  ]);
  const { client } = await cluster.serve(graph, { limits: { partEvents: 5 } });
  const run = await client.start(graph, {});
  expect((await run.outcome()).error).toMatchObject({
    message: 'Activity "score" failed: No such amount.',
    attempt: 1,
  });
  amount = 7;
  expect((await (await run.resume()).result()).out).toEqual(['BadAmount', 7]);
});

test.each([
  [(ctx) => ctx.executeActivity('score', { taskQueue }), 'needs "startToCloseTimeout" or'],
  [(ctx) => ctx.executeChild('Charge', {}), 'needs "taskQueue"'],
  [(ctx) => ctx.executeChild('Charge', { taskQueue, args: [1n] }), 'must be JSON or bytes'],
  [(ctx) => ctx.executeChild('Charge', { taskQueue, args: ['x'.repeat(2e6)] }), 'the most is 1.0 MiB'],
  [
    (ctx) => ctx.executeChild('Charge', { taskQueue, retry: { initialInterval: '2s', maximumInterval: '1s' } }),
    'maximumInterval',
  ],
])('a mistake fails the node and does not stall the run: %#', async (body, words) => {
  expect((await cluster.outcome(oneNode(body))).error.message).toContain(words);
});

test('runNode takes a stand-in, by the name of the function that types the call', async () => {
  const double = async (n: number) => 2 * n;
  const graph = oneNode((ctx) => ctx.executeActivity(double, { ...activity, args: [4] }));
  expect((await runNode(graph, 'work', {}, { calls: { double: ([n]) => 3 * n } })).update).toEqual({ out: 12 });
});
