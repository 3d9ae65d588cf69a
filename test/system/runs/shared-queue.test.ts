import { randomBytes, randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Worker } from '@temporalio/worker';
import { START, StateGraph } from 'perdure';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { installRuntime } from '../../../src/worker/runtime.ts';
import { useCluster } from '../../support/cluster.ts';

installRuntime(() => {});
const cluster = useCluster();

let workflowBundle;
beforeAll(async () => {
  const workflowsPath = fileURLToPath(new URL('../../fixtures/ordinary-workflows.js', import.meta.url));
  workflowBundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
});

const asks = (name: string) =>
  new StateGraph(name, { state: { got: z.string().optional() } })
    .addHumanNode('ask', { ask: 'Well?', apply: (_state, got) => ({ got }) })
    .addEdge(START, 'ask')
    .compile();

/** Gives the function that stops it. */
async function ordinaryWorker(taskQueue: string, more = {}) {
  const connection = await NativeConnection.connect({ address: cluster.server.address });
  const activities = { greet: async (name) => `Hello, ${name}` };
  const worker = await Worker.create({
    connection,
    taskQueue,
    workflowBundle,
    activities,
    maxCachedWorkflows: 0,
    ...more,
  });
  const stopped = worker.run().finally(() => connection.close());
  const stop = () => {
    if (worker.getState() === 'RUNNING') worker.shutdown();
    return stopped;
  };
  onTestFinished(stop);
  return stop;
}

/** As the `temporal` CLI does it, with no memo. */
const start = (type: string, taskQueue: string, ...args: unknown[]) =>
  cluster.temporal.workflow.start(type, { workflowId: randomUUID(), taskQueue, args, workflowTaskTimeout: '3s' });

const eventsOf = async (handle, kind: string) =>
  (await handle.fetchHistory()).events.flatMap((event) => event[`${kind}EventAttributes`] ?? []);

test.each([
  ['that has not begun', undefined],
  ['whose first task made no command', 'nothing'],
  ['whose first task ran a local activity', 'local'],
])("an ordinary workflow %s gets no command from Perdure's worker", async (_what, first) => {
  const { settings, worker } = await cluster.queue();
  const handle = await start('greeting', settings.taskQueue, 'Ada', first);
  if (first) {
    const stop = await ordinaryWorker(settings.taskQueue);
    await expect.poll(() => eventsOf(handle, 'workflowTaskCompleted')).not.toEqual([]);
    await stop();
  }
  const before = await eventsOf(handle, 'workflowTaskCompleted');
  await handle.signal('pause');

  const perdure = await worker([asks('g')]);
  await expect.poll(() => eventsOf(handle, 'workflowTaskFailed')).not.toEqual([]);
  await perdure.shutdown();
  expect(await eventsOf(handle, 'workflowTaskCompleted')).toEqual(before);

  await ordinaryWorker(settings.taskQueue);
  expect(await handle.result()).toBe('Hello, Ada');
});

test.each([['Ada'], [{ step: 1 }]])(
  'an ordinary activity of %j is left to be retried, with a readable reason',
  async (name) => {
    const { settings, worker } = await cluster.queue({ encryptionKey: randomBytes(32).toString('base64') });
    const handle = await start('greeting', settings.taskQueue, name);
    await handle.signal('pause');
    const stop = await ordinaryWorker(settings.taskQueue, { activities: undefined });
    await expect.poll(() => eventsOf(handle, 'activityTaskScheduled')).toHaveLength(1);
    await stop();

    const perdure = await worker([asks('g')]);
    await expect
      .poll(async () => (await handle.describe()).raw.pendingActivities[0]?.lastFailure?.message)
      .toContain('went to a Perdure worker');
    await perdure.shutdown();
    await ordinaryWorker(settings.taskQueue);
    expect(await handle.result()).toBe(`Hello, ${name}`);
  },
);

test('a run with no memo waits for its graph, and is then known by its history to a worker that lacks it', async () => {
  const { client, settings, worker, first } = await cluster.serve(asks('other'));
  const handle = await start('late', settings.taskQueue, {});
  await expect
    .poll(async () => (await eventsOf(handle, 'workflowTaskFailed'))[0]?.failure.message)
    .toContain('no graph "late"');
  await first.shutdown();

  const run = client.run(handle.workflowId);
  const right = await worker([asks('late')]);
  const { id } = await run.nextQuestion();
  await right.shutdown();
  const wrong = await worker([asks('other')]);
  await run.answer(id, 'yes', { wait: 0 });
  await expect.poll(async () => (await run.report()).stalled).toContain('"late.ask"');
  await wrong.shutdown();
  await worker([asks('late')]);
  expect(await run.result()).toEqual({ got: 'yes' });
});
