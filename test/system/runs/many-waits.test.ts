import { createHash, randomUUID } from 'node:crypto';
import { defineSignal, START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { emptyMailbox } from '../../../src/core/waits/mailbox.ts';
import { around, oneNode, untilStatus } from '../../engine/runs/durable.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const tick = defineSignal('tick', z.number());
const SLOW = 240_000;

/** Sends signals until one is refused, and gives how many were not. */
async function untilRefused(signal: (n: number) => Promise<void>): Promise<number> {
  for (let sent = 0; sent < 2100; sent++) {
    const error = await signal(sent).catch((thrown) => thrown);
    if (!error) continue;
    expect(error.code).toBe('TOO_MANY_SIGNALS');
    return sent;
  }
  throw new Error('No signal was refused.');
}

test('a run keeps 1,000 signals through continuing as new, and has room again once it takes one', {
  timeout: SLOW,
}, async () => {
  const graph = oneNode(async (ctx) => {
    await ctx.ask('first', { prompt: 'Take one?' });
    const first = await ctx.waitFor(tick);
    await ctx.ask('done', { prompt: 'Done?' });
    return first;
  });
  const { client } = await cluster.serve(graph, { limits: { partEvents: 1500 } });
  const run = await client.start(graph, {});
  const { id } = await run.nextQuestion();
  expect(await untilRefused((n) => run.signal(tick, n, { id: `${n}` }))).toBe(1000);
  await run.answer(id, 'yes');
  const done = await run.nextQuestion();
  await run.signal(tick, 1000);
  await run.answer(done.id, 'yes');
  expect((await run.result()).out).toBe(0);
  expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
  const unclaimed = (await run.report()).signals.filter(({ status }) => status === 'unclaimed');
  expect(unclaimed.map(({ data }) => data)).toEqual(Array.from({ length: 1000 }, (_, n) => n + 1));
});

test('a key with no worker refuses signals past 1,000, and loses none', { timeout: SLOW }, async () => {
  const key = randomUUID();
  const graph = oneNode(async (ctx) => [await ctx.waitFor(tick, { key }), await ctx.waitFor(tick, { key })]);
  const { client, worker } = await cluster.queue();
  expect(await untilRefused((n) => client.signal(tick, n, { key }))).toBe(1000);
  await worker([graph]);
  expect((await (await client.start(graph, {})).result()).out).toEqual([0, 1]);
  expect(await untilRefused((n) => client.signal(tick, n, { key }))).toBe(2);
});

/** Starts a key's mailbox as it is after this many waits have asked it, of runs that have since ended. */
function mailboxAskedBy(count: number, key: string, taskQueue: string) {
  const waiting = Array.from({ length: count }, (_, n) => ({
    token: `${n}`,
    signals: ['tick'],
    workflowId: `ended-${n}`,
    waitId: 'work-1:tick',
    nudges: 0,
  }));
  return cluster.temporal.workflow.start('perdure.__mailbox__', {
    workflowId: `perdure.mailbox:${createHash('sha256').update(`\n${key}`).digest('hex')}`,
    taskQueue,
    args: [{ ...emptyMailbox(Date.now()), waiting }],
  });
}

test('a signal gets through after more waits on its key than the server lets a workflow signal at once', {
  timeout: SLOW,
}, async () => {
  const key = randomUUID();
  const graph = oneNode((ctx) => ctx.waitFor(tick, { key }));
  const { client, settings } = await cluster.serve(graph);
  await mailboxAskedBy(2010, key, settings.taskQueue);
  await client.signal(tick, 7, { key });
  expect((await (await client.start(graph, {})).result()).out).toBe(7);
});

test('a key does not remember ever more waits that have timed out', async () => {
  const key = randomUUID();
  const polling = oneNode(async (ctx) => {
    for (let round = 0; round < 5; round++) await ctx.waitFor(tick, { key, timeout: 1 });
  });
  const { client, settings } = await cluster.serve(polling);
  const mailbox = await mailboxAskedBy(500, key, settings.taskQueue);
  await (await client.start(polling, {})).result();
  const { currentDetails } = await mailbox.query('__temporal_workflow_metadata');
  expect(Number(/next: (\d+)/.exec(currentDetails)[1])).toBeLessThanOrEqual(500);
});

test('500 tasks wait at once, and their run comes to rest', { timeout: SLOW }, async () => {
  const graph = new StateGraph('wide', { state: { woken: sum() } })
    .addNode(
      'each',
      async (_input, ctx) => {
        await ctx.step('before', () => 1);
        return { woken: await Promise.race([ctx.waitFor(tick), ctx.sleep('patience', '1d').then(() => 0)]) };
      },
      { input: z.number() },
    )
    .addConditionalEdges(START, () => Array.from({ length: 500 }, (_, n) => send('each', n)), ['each'])
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await expect.poll(async () => (await run.report()).status, { interval: 2000, timeout: SLOW }).toBe('suspended');
  for (let sent = 0; sent < 500; sent++) await run.signal(tick, 1);
  expect(await run.result()).toEqual({ woken: 500 });
  expect((await cluster.histories(run.id)).length).toBeLessThan(8);
});

test('a subgraph that sleeps again and again stops telling its parent, which can still be cancelled', {
  timeout: SLOW,
}, async () => {
  const restless = new StateGraph('restless', { state: { naps: sum() }, maxSteps: 1000 })
    .addNode('nap', async ({ naps }, ctx) => {
      await ctx.sleep('nap', naps < 40 ? 0 : '1d');
      return { naps: 1 };
    })
    .addEdge(START, 'nap')
    .addEdge('nap', 'nap')
    .compile();
  // Its many siblings leave the subgraph a small quota.
  const graph = new StateGraph('parent', { state: {} })
    .addNode('restless', restless)
    .addNode('other', () => ({}), { input: z.number() })
    .addConditionalEdges(START, () => ['restless', ...Array.from({ length: 99 }, (_, n) => send('other', n))], [
      'restless',
      'other',
    ])
    .compile();
  const { client } = await cluster.serve(around(graph));
  const run = await client.start('outer', {});
  const child = client.run(`${run.id}/inner-1/restless-1`);
  await expect.poll(() => child.state().catch(() => undefined), { interval: 500 }).toEqual({ naps: 40 });
  await untilStatus(child, 'suspended');
  const [{ events }] = await cluster.histories(`${run.id}/inner-1`);
  expect(events.filter((event) => event.workflowExecutionSignaledEventAttributes).length).toBeLessThan(40);
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
});
