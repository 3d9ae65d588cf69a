import { PerdureError, START, StateGraph, send } from 'perdure';
import { createAgent, tool } from 'perdure/agents';
import { scriptedModel } from 'perdure/testing';
import { invoke } from 'perdure/worker';
import { afterEach, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { describeReport } from '../../../src/apps/cli/output/report.ts';
import { newKey } from '../../engine/encryption/support.ts';
import { big, inNamespace } from '../../engine/operations/namespace.ts';
import { around, oneNode } from '../../engine/runs/durable.ts';
import { say } from '../../support/agents.ts';
import { collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
afterEach(() => {
  vi.stubEnv('PERDURE_DASHBOARD_URL', undefined);
  vi.stubEnv('PERDURE_UI_URL', undefined);
});

/** A graph whose one node, `approve`, asks about `in` and writes the answer to `out`. */
const asking = ({ name = 'g', graph = {}, ...options } = {}) =>
  new StateGraph(name, { state: { in: z.any().optional(), out: z.any().optional() }, ...graph })
    .addHumanNode('approve', { ask: (state) => `Ship ${state.in}?`, apply: (_state, out) => ({ out }), ...options })
    .addEdge(START, 'approve')
    .compile();

/** Middleware that keeps each call of `onQuestion`, and then does as `then` does. */
function listener(then = (_call, _count: number): unknown => undefined) {
  const calls = [];
  return {
    calls,
    onQuestion(question, run) {
      calls.push({ ...question, run });
      return then(calls.at(-1), calls.length);
    },
    until: (count: number) => expect.poll(() => calls.length).toBeGreaterThanOrEqual(count),
  };
}

const down = () => Promise.reject(new Error('503'));
const statuses = async (run) => (await run.report()).notices.map(({ status }) => status);
const untilNotices = (run, ...expected) => expect.poll(() => statuses(run)).toEqual(expected);
const childrenIn = (histories) =>
  histories.flatMap(({ events }) =>
    events.flatMap((one) => one.startChildWorkflowExecutionInitiatedEventAttributes ?? []),
  );

test('onQuestion is told of an open question, with a link, and can answer it', async () => {
  const { client, worker } = await cluster.queue();
  const heard = listener(({ id, run }) => client.run(run.runId).answer(id, 'yes'));
  const graph = asking({ data: () => ({ due: new Date(5) }) });
  const middleware = [heard, { onStart: ({ data }) => data.set('ticket', 7) }];
  await worker([graph], { middleware, dashboardUrl: 'https://ops.example.com/perdure' });
  const id = `a/b?#${'x'.repeat(195)}`;
  const run = await client.start(graph, { in: 'it' }, { id, context: { tenantId: 'acme' } });
  expect((await run.result()).out).toBe('yes');

  await untilNotices(run, 'delivered');
  expect(heard.calls).toMatchObject([
    {
      id: 'approve-1',
      prompt: 'Ship it?',
      data: { due: new Date(5) },
      reason: 'opened',
      url: `https://ops.example.com/perdure/#/runs/${encodeURIComponent(id)}?question=approve-1`,
      run: { graph: 'g', runId: id, nested: false, context: { tenantId: 'acme' } },
    },
  ]);
  expect(heard.calls[0].run.data.get('ticket')).toBe(7);
  expect((await run.report()).notices).toEqual([
    { reason: 'opened', questionId: 'approve-1', hook: 0, status: 'delivered', attempts: 1, at: heard.calls[0].at },
  ]);
  expect((await collect(run.events())).at(-1).type).toBe('end');
  expect(childrenIn(await cluster.histories(id))[0].priority.fairnessKey).toBe('acme');
});

test.each([
  [{ PERDURE_DASHBOARD_URL: 'http://d.test', PERDURE_UI_URL: 'http://ui.test' }, /^http:\/\/d\.test\/#\/runs\/g-/],
  [{ PERDURE_UI_URL: 'http://ui.test' }, /^http:\/\/ui\.test\/namespaces\/.*\/workflows\/g-/],
  [{}, /^undefined$/],
])('the link follows the environment %o', async (variables, link) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const heard = listener();
  const graph = asking({ middleware: [heard] });
  await (await cluster.serve(graph)).client.start(graph, {});
  await heard.until(1);
  expect(String(heard.calls[0].url)).toMatch(link);
});

test('a dashboard address that is none stops the worker from starting', async () => {
  const { worker } = await cluster.queue();
  await expect(worker([asking()], { dashboardUrl: 'ops.example.com' })).rejects.toThrow(/"dashboardUrl" must be/);
  vi.stubEnv('PERDURE_DASHBOARD_URL', 'ops.example.com');
  await expect(worker([asking()])).rejects.toThrow(/"PERDURE_DASHBOARD_URL" must be/);
});

test('a run with no hook to tell starts no workflow', async () => {
  const graph = asking({ graph: { middleware: [{ onFinish() {} }] } });
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await run.answer((await run.nextQuestion()).id, 'yes');
  await run.result();
  expect(childrenIn(await cluster.histories(run.id))).toEqual([]);
  expect((await run.report()).notices).toEqual([]);
});

test('a revision is told, and an edit that leaves the question alone is not', async () => {
  const heard = listener();
  const graph = asking({ middleware: [heard] });
  const run = await (await cluster.serve(graph)).client.start(graph, { in: 'one' });
  await heard.until(1);
  await run.updateState({ out: 'aside' });
  await run.updateState({ in: 'two' });
  await untilNotices(run, 'delivered', 'delivered');
  expect(heard.calls).toMatchObject([
    { reason: 'opened', revision: 1, prompt: 'Ship one?' },
    { reason: 'revised', revision: 2, prompt: 'Ship two?', id: 'approve-1' },
  ]);
});

test.each([
  ['as the run continues as new', (graph) => graph, 'approve-1'],
  ['from a subgraph', around, 'inner-1/approve-1'],
])('each reminder and the escalation are told once, %s', async (_how, wrap, id) => {
  const heard = listener();
  const escalate = { after: 1500, roles: ['boss'] };
  const graph = wrap(asking({ roles: ['clerk'], remind: '1s', escalate, middleware: [heard] }));
  const run = await (await cluster.serve(graph, { limits: { partEvents: 10 } })).client.start(graph, {});
  const told = (reason) => heard.calls.filter((call) => call.reason === reason);
  await expect.poll(() => told('reminder').length >= 2 && told('escalated').length > 0).toBe(true);
  await run.answer(id, 'yes', { by: { role: 'boss' } });
  await run.result();

  await expect.poll(async () => new Set(await statuses(run))).toEqual(new Set(['delivered']));
  expect(told('opened')).toMatchObject([{ roles: ['clerk'] }]);
  expect(told('escalated')).toMatchObject([{ roles: ['clerk', 'boss'] }]);
  expect(new Set(heard.calls.map((call) => call.id))).toEqual(new Set([id]));
  const { notices } = await run.report();
  expect(heard.calls).toHaveLength(notices.length);
  expect(new Set(heard.calls.map((call) => call.run.idempotencyKey)).size).toBe(notices.length);
  const asker = id === 'approve-1' ? run.id : `${run.id}/inner-1`;
  expect((await cluster.histories(asker)).length).toBeGreaterThan(1);
});

test('ctx.ask in a call in a subgraph tells each hook around it once, of the root run', async () => {
  const [onWorker, onRoot, onCaller, onCalled, onAsker, onOther] = Array.from({ length: 6 }, () => listener());
  const called = oneNode((ctx) => ctx.ask('sure', { prompt: 'Sure?' }), {
    name: 'called',
    graph: { middleware: [onCalled, onWorker] },
    middleware: [onAsker],
  });
  const caller = oneNode(async (ctx) => (await ctx.call(called, {})).out, { name: 'caller', middleware: [onCaller] });
  const root = new StateGraph('root', { state: { out: z.any().optional() }, middleware: [onRoot] })
    .addNode('inner', caller)
    .addNode('other', () => {}, { middleware: [onOther] })
    .addEdge(START, 'inner')
    .addEdge('inner', 'other')
    .compile();
  const { client, worker } = await cluster.queue();
  await worker([root, called], { middleware: [onWorker] });
  const run = await client.start(root, {});

  await untilNotices(run, ...Array(5).fill('delivered'));
  const { id } = await run.nextQuestion();
  for (const { calls } of [onWorker, onRoot, onCaller, onCalled, onAsker]) {
    expect(calls).toMatchObject([{ id, run: { graph: 'root', runId: run.id, nested: false } }]);
  }
  await run.answer(id, 'yes');
  expect((await run.result()).out).toBe('yes');
  expect(onOther.calls).toEqual([]);
  expect(await statuses(client.run(`${run.id}/inner-1`))).toEqual([]);
});

test("an agent's approval in a thread is told of its turn", async () => {
  const heard = listener();
  const refund = tool({
    name: 'refund',
    description: 'Refunds an order.',
    input: z.object({}),
    needsApproval: true,
    execute: () => 'done',
  });
  const model = scriptedModel([{ toolCalls: [{ name: 'refund', input: {} }] }, 'Refunded.']);
  const agent = createAgent({ name: 'clerk', model, tools: [refund], middleware: [heard] });
  const { client } = await cluster.serve(agent);
  const turn = await client.thread(agent, 't').send(say('Refund it.'));
  await heard.until(1);
  expect(heard.calls).toMatchObject([{ id: (await turn.nextQuestion()).id, run: { runId: turn.id, graph: 'clerk' } }]);
});

test("a node's hooks run on the node's own task queue", async () => {
  const heard = listener();
  const [main, other] = [await cluster.queue(), await cluster.queue()];
  const graph = asking({ taskQueue: other.settings.taskQueue });
  await main.worker([graph]);
  await other.worker([graph], { middleware: [heard] });
  await untilNotices(await main.client.start(graph, {}), 'delivered');
  expect(heard.calls).toHaveLength(1);
});

test('a hook that fails is retried alone under one key, and one that cannot succeed shows in the report', async () => {
  const mended = gate();
  const flaky = listener((_call, count) => (count === 1 ? down() : mended.opened));
  const refusing = listener(() => Promise.reject(new PerdureError('NO_SUCH_CHANNEL', 'No channel. password=hunter2')));
  const sound = listener();
  const graph = asking({ middleware: [flaky, refusing, sound] });
  const { client, first } = await cluster.serve(graph);
  const run = await client.start(graph, {});

  const failed = { status: 'failed', attempts: 1, error: { code: 'NO_SUCH_CHANNEL' } };
  await expect
    .poll(async () => (await run.report()).notices)
    .toMatchObject([
      { status: 'pending', attempts: 1, error: { message: 'An onQuestion hook failed: 503' } },
      failed,
      { status: 'delivered' },
    ]);
  await flaky.until(2);
  await run.answer('approve-1', 'yes');
  await run.result();
  mended.open();
  await untilNotices(run, 'delivered', 'failed', 'delivered');
  await first.shutdown();

  const report = await run.report();
  expect(report).toMatchObject({ status: 'completed', notices: [{ attempts: 2 }, failed, { attempts: 1 }] });
  expect(describeReport({}, report, undefined)).toMatch(
    /opened +approve-1 +failed +1 +No channel. password=\[redacted]/,
  );
  const keys = [flaky, refusing, sound].flatMap(({ calls }) => calls.map((call) => call.run.idempotencyKey));
  expect(keys).toEqual([keys[0], keys[0], keys[2], keys[3]]);
  expect(new Set(keys).size).toBe(3);
});

test("an error's retryAfter sets the wait before the next attempt", async () => {
  const busy = listener(() => Promise.reject(new PerdureError('BUSY', 'Slow down.', { retryAfter: 3_600_000 })));
  const graph = asking({ middleware: [busy] });
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await expect.poll(async () => (await run.report()).notices[0]?.error?.code).toBe('BUSY');
  const [{ workflowId }] = childrenIn(await cluster.histories(run.id));
  const notice = cluster.temporal.workflow.getHandle(workflowId);
  const [{ currentRetryInterval }] = (await notice.describe()).raw.pendingActivities;
  expect(Math.round(Number(currentRetryInterval.seconds) / 60)).toBe(60);

  await notice.terminate();
  expect((await run.report()).notices).toMatchObject([{ status: 'failed', error: { code: 'TERMINATED' } }]);
  await run.answer('approve-1', 'yes');
  expect((await run.result()).out).toBe('yes');
});

test('cancelling drops a retry, and a resumed run and a fork each tell of their own question', async () => {
  const resumed = gate();
  const heard = listener((_call, count) => count === 1 && resumed.opened.then(down));
  const graph = asking({ middleware: [heard] });
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await heard.until(1);
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  await run.resume();
  await heard.until(2);
  resumed.open();
  await untilNotices(run, 'dropped', 'delivered');

  const fork = await run.fork((await run.checkpoints())[0].id);
  await untilNotices(fork, 'delivered');
  expect(heard.calls.map((call) => [call.reason, call.run.runId])).toEqual([
    ['opened', run.id],
    ['opened', run.id],
    ['opened', fork.id],
  ]);
  expect(new Set(heard.calls.map((call) => call.run.idempotencyKey)).size).toBe(3);
});

test('a notice outlives its worker, encrypted, and waits out a worker that lacks the key or the graph', async () => {
  const [stuck, heard] = [listener(() => new Promise(() => {})), listener()];
  const graph = asking();
  const { client, worker } = await cluster.queue({ encryptionKey: newKey() });
  const first = await worker([graph], { middleware: [stuck] });
  const run = await client.start(graph, { in: 'marmalade' });
  await stuck.until(1);
  await first.shutdown();

  const [{ workflowId }] = childrenIn([await cluster.temporal.workflow.getHandle(run.id).fetchHistory()]);
  const notice = cluster.temporal.workflow.getHandle(workflowId);
  const attempt = async () => (await notice.describe()).raw.pendingActivities[0].attempt;
  for (const [graphs, options] of [[[graph], { encryptionKey: newKey() }], [[asking({ name: 'other' })]]]) {
    const before = await attempt();
    const unfit = await worker(graphs, options);
    await expect.poll(attempt).toBeGreaterThan(before);
    await unfit.shutdown();
  }
  await worker([graph], { middleware: [heard] });
  await untilNotices(run, 'delivered');
  expect(heard.calls).toMatchObject([
    { prompt: 'Ship marmalade?', run: { idempotencyKey: stuck.calls[0].run.idempotencyKey } },
  ]);
  const [{ events }] = await cluster.histories(workflowId);
  const [input] = events[0].workflowExecutionStartedEventAttributes.input.payloads;
  expect(Buffer.from(input.data).toString()).not.toContain('marmalade');
});

test('questions that open together share workflows, and a large one is read from history', async () => {
  const heard = listener();
  const graph = new StateGraph('wide', { state: {}, middleware: [heard] })
    .addHumanNode('approve', { input: z.number(), ask: 'Well?', data: (size) => big('x', size), apply: () => {} })
    .addConditionalEdges(START, () => [100_000, ...Array(119).fill(1)].map((size) => send('approve', size)), [
      'approve',
    ])
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await heard.until(120);
  await untilNotices(run, ...Array(120).fill('delivered'));
  expect(heard.calls).toHaveLength(120);
  expect(new Set(heard.calls.map(({ id }) => id)).size).toBe(120);
  expect(heard.calls.find(({ id }) => id === 'approve-1.0').data).toHaveLength(100_000);
  expect(childrenIn(await cluster.histories(run.id)).length).toBeLessThan(120);
});

test('a failed onFinish is retried alone after the run has closed, with the same report and key', async () => {
  const closed = gate();
  const calls = { flaky: [], sound: [], refusing: [] };
  const middleware = [
    {
      async onFinish(report, { idempotencyKey }) {
        if (calls.flaky.push({ report, idempotencyKey }) === 1) await down();
        await closed.opened;
      },
    },
    { onFinish: ({ status }, { idempotencyKey }) => calls.sound.push({ status, idempotencyKey }) },
    {
      onFinish() {
        if (calls.refusing.push(1) === 1) throw new PerdureError('GONE', 'It has gone.');
      },
    },
  ];
  const graph = asking({ graph: { middleware } });
  const { client, first, worker } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await run.nextQuestion();
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  await first.shutdown();
  expect(await statuses(run)).toEqual(['failed', 'pending']);

  // The retry comes when the run's latest execution is another.
  await run.resume();
  closed.open();
  await worker([graph]);
  await untilNotices(run, 'failed', 'delivered');
  expect(calls.flaky[0].report.status).toBe('cancelled');
  expect(calls.flaky.at(-1)).toEqual(calls.flaky[0]);

  await run.answer((await run.nextQuestion()).id, 'yes');
  await run.result();
  expect(calls.sound.map(({ status }) => status)).toEqual(['cancelled', 'completed']);
  expect(calls.sound[0].idempotencyKey).not.toBe(calls.sound[1].idempotencyKey);
  expect(calls.refusing).toHaveLength(2);
  expect((await run.report()).notices[0]).toMatchObject({ reason: 'finished', attempts: 1, error: { code: 'GONE' } });
});

test("a subgraph's onFinish is retried too, and shows in its own report", async () => {
  const nested = [];
  const onFinish = (_report, run) => nested.push(run.nested) === 1 && down();
  const graph = around(oneNode(() => 1, { graph: { middleware: [{ onFinish }] } }));
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await run.result();
  await untilNotices(client.run(`${run.id}/inner-1`), 'delivered');
  expect(nested).toEqual([true, true]);
});

test('invoke() delivers notices through a 503 before it stops its worker', async () => {
  const heard = listener((_call, count) => count === 1 && down());
  const finished = [];
  const middleware = [heard, { onFinish: ({ status }) => finished.push(status) === 1 && down() }];
  const [graph, options] = [asking(), { ...cluster.settings, id: 'invoked', middleware }];
  await expect(invoke(graph, {}, options)).rejects.toMatchObject({ code: 'ANSWER_NEEDED' });
  expect(heard.calls).toHaveLength(2);
  expect(await invoke(graph, {}, { ...options, answer: () => 'yes' })).toMatchObject({ out: 'yes' });
  expect(finished).toEqual(['completed', 'completed']);
});

test('check and list skip notices, gc keeps their blobs, and delete removes them', async () => {
  const heard = listener(() => Promise.reject(new PerdureError('BUSY', 'Later.', { retryAfter: 3_600_000 })));
  const graph = asking({ data: () => big('q'), middleware: [heard] });
  const { client, temporal, indexed, age, hashes } = await inNamespace(cluster, [graph]);
  const [run, other] = [await client.start(graph, {}), await client.start(graph, {})];
  await heard.until(2);
  await indexed(4);
  expect(heard.calls[0].data).toBe(big('q'));
  expect(await client.check([graph])).toEqual({ runs: 2, threads: 0, stranded: [] });
  expect((await collect(client.list())).map(({ id }) => id).sort()).toEqual([run.id, other.id].sort());

  for (const one of [run, other]) await one.cancel().then(() => one.outcome());
  await run.delete();
  const left = async () => (await collect(temporal.workflow.list())).map(({ type }) => type).sort();
  await expect.poll(left).toEqual(['g', 'g.__notice__']);

  // As retention would, this takes the run and leaves its notice.
  const request = { namespace: temporal.options.namespace, workflowExecution: { workflowId: other.id } };
  await temporal.workflowService.deleteWorkflowExecution(request);
  await expect.poll(left).toEqual(['g.__notice__']);
  await age();
  await client.gc();
  expect(await hashes()).toHaveLength(1);
});
