import { append, START, StateGraph } from 'perdure';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { KEY_MISSING, newKey } from '../../engine/encryption/support.ts';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const key = newKey();
const OTHERS = [
  ['another key', newKey()],
  ['no key', false],
] as const;

const state = { log: append(z.unknown()) };
const asking = new StateGraph('asking', { state })
  .addHumanNode('ask', { ask: 'Go?', apply: (_state, answer) => ({ log: [answer] }) })
  .addEdge(START, 'ask')
  .compile();

/** Its one node runs on a task queue of its own, so that a worker can get the activity without the workflow. */
const elsewhere = (taskQueue) =>
  new StateGraph('elsewhere', { state })
    .addNode('work', (_state, ctx) => ({ log: [ctx.attempt] }), { taskQueue, retry: { maximumAttempts: 1 } })
    .addEdge(START, 'work')
    .compile();

function workerLog(): () => string {
  const spy = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.join('');
}

async function taskFailure(id: string) {
  const { events } = await cluster.temporal.workflow.getHandle(id).fetchHistory();
  return events.find((event) => event.workflowTaskFailedEventAttributes)?.workflowTaskFailedEventAttributes.failure;
}

test.each(OTHERS)('a client with %s is told so by every method, and changes nothing', async (_what, encryptionKey) => {
  const { client, settings } = await cluster.serve(asking, { encryptionKey: key });
  const open = await client.start(asking, {});
  const { id: question } = await open.nextQuestion();
  const ended = await client.thread(asking, open.id).send({});
  await ended.answer((await ended.nextQuestion()).id, 'yes');
  await ended.result();
  const schedule = { id: open.id, cron: '0 0 1 1 *' };
  await client.schedules.create(asking, {}, schedule);
  await expect.poll(async () => (await collect(client.list())).map(({ id }) => id)).toContain(open.id);
  await expect.poll(async () => (await collect(client.schedules.list())).map(({ id }) => id)).toContain(open.id);
  const [{ id: checkpoint }] = await open.checkpoints();

  const { client: other } = await cluster.queue({ ...settings, encryptionKey });
  const [run, thread] = [other.run(open.id), other.thread(asking, open.id)];
  const calls = [
    ...['result', 'state', 'report', 'questions', 'nextQuestion', 'nextPause', 'checkpoints'].map(
      (name) => () => run[name](),
    ),
    ...['pause', 'resume', 'cancel'].map((name) => () => run[name]()),
    () => collect(run.events()),
    () => run.answer(question, 'no'),
    () => run.answer(question, 'no', { wait: 0 }),
    () => run.updateState({ log: ['no'] }),
    () => run.fork(checkpoint),
    () => other.run(ended.id).result(),
    () => other.run(ended.id).delete(),
    () => other.start(asking, {}, { id: open.id }),
    () => thread.send({}),
    () => thread.send({}, { ifBusy: 'reject' }),
    () => thread.state(),
    () => thread.delete(),
    () => other.check([asking]),
    () => collect(other.schedules.list()),
    () => other.schedules.create(asking, {}, schedule),
    ...['pause', 'resume', 'delete'].map((name) => () => other.schedules[name](open.id)),
  ];
  for (const call of calls) await expect(call(), String(call)).rejects.toMatchObject(KEY_MISSING);
  expect((await collect(other.list())).find(({ id }) => id === open.id).error).toMatchObject(KEY_MISSING);

  await open.answer(question, 'yes');
  expect(await open.result()).toEqual({ log: ['yes'] });
  const next = await client.thread(asking, open.id).send({});
  await next.answer((await next.nextQuestion()).id, 'again');
  expect(await next.result()).toEqual({ log: ['yes', 'again'] });
});

test.each(OTHERS)('a worker with %s leaves the run waiting, and says why', async (_what, encryptionKey) => {
  const log = workerLog();
  const { client, worker } = await cluster.queue({ encryptionKey: key });
  const wrong = await worker([asking], { encryptionKey });
  const run = await client.start(asking, {});
  await expect.poll(async () => (await taskFailure(run.id))?.message).toEqual(KEY_MISSING.message);
  await expect.poll(log).toContain(`${run.id}\\" is encrypted with the key`);
  await wrong.shutdown();
  await worker([asking]);
  await run.answer((await run.nextQuestion()).id, 'yes');
  expect(await run.result()).toEqual({ log: ['yes'] });
});

test.each(OTHERS)("a worker with %s spends none of a node's attempts", async (_what, encryptionKey) => {
  const log = workerLog();
  const taskQueue = crypto.randomUUID();
  const graph = elsewhere(taskQueue);
  const { client, worker } = await cluster.serve(graph, { encryptionKey: key });
  const wrong = await worker([graph], { taskQueue, encryptionKey });
  const run = await client.start(graph, {});
  await expect.poll(async () => (await run.report()).stalled).toEqual(KEY_MISSING.message);
  await expect.poll(log).toContain(`${run.id}\\" is encrypted with the key`);
  await wrong.shutdown();
  await worker([graph], { taskQueue });
  expect(await run.result()).toEqual({ log: [1] });
  await run.delete();
});

test("a worker that lacks only the key of a node's result does not misread it", async () => {
  const log = workerLog();
  const [taskQueue, next] = [crypto.randomUUID(), newKey()];
  const graph = elsewhere(taskQueue);
  const { client, worker } = await cluster.queue({ encryptionKey: `${key},${next}` });
  const behind = await worker([graph], { encryptionKey: key });
  await worker([graph], { taskQueue, encryptionKey: `${next},${key}` });
  const run = await client.start(graph, {});
  await expect.poll(() => taskFailure(run.id)).toBeDefined();
  await expect.poll(log).toContain(`${run.id}\\" is encrypted with the key`);
  await behind.shutdown();
  await worker([graph]);
  expect(await run.result()).toEqual({ log: [1] });
});

test('a node whose worker cannot get the state for want of a key spends no attempt', async () => {
  workerLog();
  const [taskQueue, next] = [crypto.randomUUID(), newKey()];
  const graph = elsewhere(taskQueue);
  const { client, worker } = await cluster.queue({ encryptionKey: `${key},${next}` });
  const behind = await worker([graph], { encryptionKey: key, limits: { inlineState: 1 } });
  await worker([graph], { taskQueue, encryptionKey: `${next},${key}` });
  const run = await client.start(graph, { log: ['in'] });
  await expect.poll(async () => (await taskFailure(run.id)) ?? (await run.report()).stalled).toBeDefined();
  await behind.shutdown();
  await worker([graph]);
  expect(await run.result()).toEqual({ log: ['in', 1] });
});
