import { WorkflowClient } from '@temporalio/client';
import { Worker } from '@temporalio/worker';
import { append, END, merge, reduce, START, StateGraph, send, sum } from 'perdure';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { APPENDING, appender, upTo } from '../../support/appender.ts';
import { activitiesIn, collect, historyBytes, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const text = (n: number, length: number) => `${n}:`.padEnd(length, 'é');

describe.each(APPENDING)('appending by %s', (_name, channel) => {
  test('continue-as-new is invisible', async () => {
    const graph = appender(channel, { local: true });
    const { client } = await cluster.serve(graph, { limits: { partEvents: 20, inlineValue: 5000 } });
    const run = await client.start(graph, { steps: 120 });
    expect(await run.result()).toBe(120);
    const histories = await cluster.histories(run.id);
    expect(histories.length).toBeGreaterThan(4);
    // Each part starts from references and the latest changes, where the whole state would be up to 240 KB.
    for (const { events } of histories) expect(historyBytes([{ events: [events[0]] }])).toBeLessThan(15_000);
    expect((await run.state()).items.map((item) => Number.parseInt(item, 10))).toEqual(upTo(120));
    expect((await run.report()).nodes.map(({ step }) => step - 1)).toEqual(upTo(120));
    const listed = async () => (await collect(client.list({ status: 'completed' }))).find(({ id }) => id === run.id);
    await expect.poll(listed).toMatchObject({ startedAt: (await run.report()).startedAt });
    const checkpoints = await run.checkpoints();
    expect(checkpoints.map(({ step }) => step)).toEqual(upTo(121));
    expect((await run.state(checkpoints[77].id)).items).toHaveLength(77);
  });
});

test('a fan-out continues as new inside its step, and keeps its order', async () => {
  const keys = [];
  const graph = new StateGraph('g', {
    state: {
      got: append(z.string()),
      byKey: merge(z.number()),
      total: sum(),
      last: reduce(z.number(), (_a, b) => b, -1),
    },
  })
    .addNode('each', ({ n }, ctx) => {
      keys.push(ctx.idempotencyKey);
      return { got: [text(n, 300)], byKey: { [`k${n}`]: n }, total: 1, last: n };
    })
    .addNode('echo', () => ({ total: 1000 }))
    .addConditionalEdges(START, () => upTo(150).map((n) => send('each', { n, padding: text(n, 200) })), ['each'])
    .addConditionalEdges('each', ({ last }) => (last % 50 === 0 ? send('echo', last) : END), ['echo', END])
    .compile();
  const { client } = await cluster.serve(graph, { limits: { partEvents: 50, window: 10, inlineValue: 2000 } });
  const run = await client.start(graph, {});
  const { got, byKey, total, last } = await run.result();
  expect(got).toEqual(upTo(150).map((n) => text(n, 300)));
  expect([Object.values(byKey), total, last]).toEqual([upTo(150), 3150, 149]);
  expect([keys.length, new Set(keys).size]).toEqual([150, 150]);
  const histories = await cluster.histories(run.id);
  expect(histories.length).toBeGreaterThan(3);
  let pending = 0;
  const counts = histories
    .flatMap(({ events }) => events)
    .map((event) => {
      if (event.activityTaskScheduledEventAttributes) pending++;
      if (event.activityTaskCompletedEventAttributes) pending--;
      return pending;
    });
  expect(Math.max(...counts)).toBe(10);
});

test("a local node beside an ordinary one runs as an activity, so that it stalls no sibling's query", async () => {
  const graph = new StateGraph('g', { state: {} })
    .addNode('beside', () => {}, { local: true })
    .addNode('ordinary', () => {})
    .addNode('alone', () => {}, { local: true })
    .addConditionalEdges(START, () => ['beside', 'ordinary'], ['beside', 'ordinary'])
    .addEdge('beside', 'alone')
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await run.result();
  expect(activitiesIn(await cluster.histories(run.id))).toEqual(['g.beside', 'g.ordinary']);
});

test('workers that do not hold the workflow get a large state by query, once for each version', async () => {
  const other = await cluster.queue({ blobs: false });
  const graph = new StateGraph('g', {
    state: { big: z.string(), more: append(z.string()), lengths: append(z.number()) },
    output: (s) => s.lengths,
  })
    .addNode('grow', () => ({ more: ['x'] }))
    .addNode('each', () => {}, { taskQueue: other.settings.taskQueue })
    .addNode('measure', ({ big, more }) => ({ lengths: [big.length + more.length] }), {
      taskQueue: other.settings.taskQueue,
    })
    .addConditionalEdges(START, () => upTo(20).map((n) => send('each', n)), ['each'])
    .addConditionalEdges('each', ({ big }) => (big.endsWith('😀') ? 'grow' : END), ['grow', END])
    .addEdge('grow', 'measure')
    .compile();
  const queries = vi.spyOn(WorkflowClient.prototype, '_queryWorkflowHandler');
  onTestFinished(() => queries.mockRestore());
  await other.worker([graph]);
  const { client } = await cluster.serve(graph, { blobs: false });
  const run = await client.start(graph, { big: `"${'😀'.repeat(400_000)}` });
  expect(await run.result()).toEqual([800_002]);
  expect(historyBytes(await cluster.histories(run.id))).toBeLessThan(3_400_000);
  const firstPages = queries.mock.calls.map(([query]) => query).filter(({ args }) => args[0].offset === 0);
  // One is for the twenty tasks, and one for what changed after them.
  expect(firstPages.map(({ args }) => args[0].have)).toEqual([undefined, firstPages[0].args[0].version]);
  for (const { workflowExecution } of firstPages) expect(workflowExecution.runId).toBeTruthy();
});

describe('a 5 MB value', () => {
  const big = 'x'.repeat(5_000_000);
  let calls = 0;
  const graph = new StateGraph('g', { state: { given: z.string().default(''), made: z.string().optional() } })
    .addNode('make', ({ given }) => ({ made: `${++calls && given.length}${big}` }))
    .addEdge(START, 'make')
    .compile();

  test('goes in, through and out by the blob store', async () => {
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, { given: big });
    const { given, made } = await run.result();
    expect([given === big, made === `5000000${big}`]).toEqual([true, true]);
    expect(historyBytes(await cluster.histories(run.id))).toBeLessThan(20_000);
  });

  test('with no blob store is one clear error, and no retry', async () => {
    const { client } = await cluster.serve(graph, { blobs: false });
    const refused = { code: 'PAYLOAD_TOO_LARGE', message: expect.stringContaining('PERDURE_BLOBS') };
    await expect(client.start(graph, { given: big })).rejects.toMatchObject(refused);
    calls = 0;
    expect((await (await client.start(graph, {})).outcome()).error).toMatchObject({ ...refused, node: 'make' });
    expect(calls).toBe(1);
  });
});

test('refused answers alone make a waiting run continue as new', async () => {
  const graph = new StateGraph('g', { state: { got: z.number().optional() } })
    .addHumanNode('ask', { ask: 'Number?', answer: z.number(), apply: (_state, got) => ({ got }) })
    .addEdge(START, 'ask')
    .compile();
  const run = await (await cluster.serve(graph, { limits: { partEvents: 40 } })).client.start(graph, {});
  const { id } = await run.nextQuestion();
  for (const _ of upTo(8)) await expect(run.answer(id, 'seven')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await expect.poll(async () => (await cluster.histories(run.id)).length).toBeGreaterThan(1);
  await run.answer(id, 7);
  expect(await run.result()).toEqual({ got: 7 });
});

test("runs that a worker's bounded cache has dropped are replayed, and go on", async () => {
  const graph = new StateGraph('g', { state: { got: z.string().optional() } })
    .addHumanNode('ask', { ask: 'Well?', apply: (_state, got) => ({ got }) })
    .addEdge(START, 'ask')
    .compile();
  const create = vi.spyOn(Worker, 'create');
  onTestFinished(() => create.mockRestore());
  const { client, worker } = await cluster.queue();
  await worker([graph], { maxCachedRuns: 2 });
  const runs = await Promise.all(upTo(4).map(() => client.start(graph, {})));
  for (const run of runs) await run.nextQuestion();
  expect((await create.mock.results[0].value).getStatus().numCachedWorkflows).toBeLessThanOrEqual(2);
  for (const run of runs) await run.answer('ask-1', run.id);
  for (const run of runs) expect(await run.result()).toEqual({ got: run.id });
});

test('questions, deadlines, joins and answers carry over while the run waits', async () => {
  const graph = new StateGraph('g', { state: { got: append(z.number()) } })
    .addNode('early', () => {})
    .addNode('spread', () => {})
    .addHumanNode('ask', { ask: 'Number?', answer: z.number(), apply: (_input, n) => ({ got: [n] }), timeout: '1h' })
    .addNode('join', () => ({ got: [-1] }))
    .addConditionalEdges(START, () => ['early', 'spread'], ['early', 'spread'])
    .addConditionalEdges('spread', () => upTo(24).map((n) => send('ask', n)), ['ask'])
    .addEdge(['early', 'ask'], 'join')
    .compile();
  const { client } = await cluster.serve(graph, { limits: { partEvents: 40 } });
  const run = await client.start(graph, {});
  const events = collect(run.events());
  await expect.poll(() => run.questions()).toHaveLength(24);
  const [{ id, deadline }] = (await run.questions()).filter((question) => question.id === 'ask-2.23');

  const raw = cluster.temporal.workflow.getHandle(run.id);
  for (const n of upTo(23)) {
    if (n % 2) await raw.signal('answer', { questionId: `ask-2.${n}`, value: n });
    else expect(await run.answer(`ask-2.${n}`, n)).toBe('accepted');
  }
  await expect.poll(() => run.questions()).toMatchObject([{ id, deadline }]);
  await run.answer(id, 23);
  expect((await run.result()).got).toEqual([...upTo(24), -1]);
  expect((await cluster.histories(run.id)).length).toBeGreaterThan(3);
  const count = async (type) => (await events).filter((event) => event.type === type).length;
  expect(await Promise.all(['question', 'answered', 'node-started', 'node-finished'].map(count))).toEqual([
    24, 24, 27, 27,
  ]);
});

test('a run whose early history has expired goes on, and says what is gone', async () => {
  const graph = appender(append(z.string()), { local: true });
  const { client } = await cluster.serve(graph, { limits: { partEvents: 10 } });
  const run = await client.start(graph, { steps: 30 });
  const [{ cursor }] = await collect(run.events());
  const remove = async (history) => {
    const runId = history.events[0].workflowExecutionStartedEventAttributes.originalExecutionRunId;
    const workflowExecution = { workflowId: run.id, runId };
    await cluster.temporal.workflowService.deleteWorkflowExecution({ namespace: cluster.namespace, workflowExecution });
  };
  const [first, ...rest] = await cluster.histories(run.id);
  await remove(first);
  await expect.poll(async () => (await run.report()).historyExpired, { timeout: 80_000 }).toBe(true);
  expect((await run.state()).items).toHaveLength(30);
  expect((await collect(run.events()))[0].type).toBe('history-expired');
  await expect(collect(run.events({ after: cursor }))).rejects.toMatchObject({ code: 'HISTORY_EXPIRED' });
  await expect(run.fork('1')).rejects.toMatchObject({ code: 'HISTORY_EXPIRED' });
  await Promise.all(rest.map(remove));
  await expect.poll(async () => (await run.outcome()).error?.code).toBe('HISTORY_EXPIRED');
}, 150_000);
