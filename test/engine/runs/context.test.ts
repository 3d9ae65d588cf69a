import { append, contextHeaders, currentContext, END, requireTenant, START, StateGraph, send } from 'perdure';
import { connect } from 'perdure/client';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const seen = append(z.unknown());
const single = (node, options = {}, name = 'g') =>
  new StateGraph(name, { state: { seen }, ...options }).addNode('work', node).addEdge(START, 'work').compile();

test('the context is merged, reaches all code, grows, and the report says who added what', async () => {
  const inner = single(
    (_state, ctx) => {
      ctx.addContext({ fromInner: true });
      return { seen: [`inner ${ctx.context.account}`] };
    },
    {},
    'inner',
  );
  const graph = new StateGraph('g', { state: { seen }, context: z.object({ plan: z.string(), since: z.date() }) })
    .addNode('lookup', (_state, ctx) => ctx.addContext({ account: 42 }))
    .addNode('sibling', (_state, ctx) => ({ seen: [`sibling ${ctx.context.account}`] }))
    .addNode('inner', inner)
    .addNode('last', async () => ({
      seen: [await Promise.resolve().then(currentContext), requireTenant(), contextHeaders()],
    }))
    .addConditionalEdges(START, (_state, ctx) => (ctx.context.plan === 'gold' ? ['lookup', 'sibling'] : END), [
      'lookup',
      'sibling',
    ])
    .addEdge('lookup', 'inner')
    .addEdge('inner', 'last')
    .compile();
  const { settings, worker } = await cluster.queue();
  await worker([graph], { addContext: ({ tenantId }) => ({ plan: tenantId.startsWith('é') ? 'gold' : 'none' }) });
  const client = await connect({ ...settings, context: { tenantId: 'é\r\n', locale: 'en', since: new Date(1) } });
  onTestFinished(() => client.close());
  const run = await client.start(graph, {}, { context: { locale: 'fr', userId: 'ada', tenantId: undefined } });

  const context = {
    tenantId: 'é\r\n',
    userId: 'ada',
    locale: 'fr',
    since: new Date(1),
    plan: 'gold',
    account: 42,
    fromInner: true,
  };
  const headers = { 'x-tenant-id': '%C3%A9%0D%0A', 'x-correlation-id': run.id };
  expect((await run.result()).seen).toEqual(['sibling undefined', 'inner 42', context, 'é\r\n', headers]);
  expect(await run.report()).toMatchObject({
    context,
    contextSources: [
      { by: 'start', keys: ['tenantId', 'userId', 'locale', 'since'] },
      { by: 'worker', keys: ['plan'] },
      { by: 'node', node: 'lookup', step: 1, keys: ['account'] },
      { by: 'node', node: 'inner', step: 2, keys: ['fromInner'] },
    ],
  });
  expect(currentContext()).toBeUndefined();
  expect(requireTenant).toThrow('outside a run');
});

test('a context off its schema, or too large, fails before anything runs', async () => {
  const graph = single(() => expect.unreachable(), { context: { plan: z.string() } });
  const { client } = await cluster.serve(graph);
  const errorOf = async (context) => (await (await client.start(graph, {}, { context })).outcome()).error;
  expect(await errorOf({})).toMatchObject({ code: 'INVALID_INPUT', path: 'context.plan' });
  expect(await errorOf({ plan: 'a', tenantId: 7 })).toMatchObject({ code: 'INVALID_INPUT', path: 'context.tenantId' });
  expect(await errorOf({ plan: 'x'.repeat(20_000) })).toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
});

test('nothing may change the tenant or the user', async () => {
  const context = { tenantId: 'acme', permissions: ['read'] };
  const errorOf = async (node) =>
    (await cluster.outcome(single(node, { onError: 'propagate' }), {}, { context })).error;
  expect(await errorOf((_state, ctx) => ctx.addContext({ tenantId: 'other' }))).toMatchObject({
    path: 'context.tenantId',
  });
  expect(await errorOf((_state, ctx) => ctx.addContext({ userId: 'root' }))).toMatchObject({ path: 'context.userId' });
  expect((await errorOf((_state, ctx) => ctx.context.permissions.push('write'))).cause).toBeInstanceOf(TypeError);

  const { client, worker } = await cluster.queue();
  await worker([single(() => {})], { addContext: () => ({ tenantId: 'acme' }) });
  expect((await (await client.start('g', {}, { context: { tenantId: 'other' } })).outcome()).error.path).toBe(
    'context.tenantId',
  );
});

test("one tenant gets neither another's run by its id nor another's thread", async () => {
  const { client } = await cluster.serve(single(() => ({ seen: [requireTenant()] })));
  const as = (tenantId) => ({ context: { tenantId } });
  await client.start('g', {}, { id: 'taken', ...as('a') });
  await expect(client.start('g', {}, { id: 'taken', ...as('b') })).rejects.toMatchObject({ code: 'RUN_ID_TAKEN' });
  const thread = client.thread('g', 't');
  await thread.send({}, as('a'));
  const intruder = await thread.send({}, as('b'));
  expect((await intruder.outcome()).error.code).toBe('FORBIDDEN');
  expect(await intruder.state()).toEqual({});
  expect((await (await thread.send({}, as('a'))).result()).seen).toEqual(['a', 'a']);
});

test.each([true, false])('runs are listed by tenant and by waiting (search attributes: %s)', async (registered) => {
  const namespace = registered ? cluster.namespace : 'bare';
  if (!registered) {
    await cluster.temporal.workflowService.registerNamespace({
      namespace,
      workflowExecutionRetentionPeriod: { seconds: 86_400 },
    });
    await expect.poll(() => cluster.temporal.workflowService.countWorkflowExecutions({ namespace })).toBeDefined();
  }
  const graph = new StateGraph('asks', { state: { wait: z.boolean() } })
    .addHumanNode('ask', { ask: ({ wait }) => (wait ? 'Well?' : undefined), apply: () => {} })
    .addEdge(START, 'ask')
    .compile();
  const { client } = await cluster.serve(graph, { namespace });
  const odd = 'x" OR PerdureTenant != "';
  for (const [id, tenantId, wait] of [
    ['a1', 'a', true],
    ['a2', 'a', false],
    ['b1', odd, true],
  ]) {
    await client.start(graph, { wait }, { id, context: { tenantId } });
  }
  const ids = async (filter) => (await collect(client.list({ graph, ...filter }))).map(({ id }) => id).sort();
  await expect.poll(() => ids({ status: 'waiting' })).toEqual(['a1', 'b1']);
  expect([
    await ids({ tenantId: 'a' }),
    await ids({ tenantId: odd }),
    await ids({ tenantId: 'a', status: 'waiting' }),
  ]).toEqual([['a1', 'a2'], ['b1'], ['a1']]);
  await client.run('a1').answer('ask-1', 'yes');
  await expect.poll(() => ids({ status: 'waiting' })).toEqual(['b1']);
});

test("one tenant's flood does not starve another's, and a priority goes first", async () => {
  const order = [];
  const free = gate();
  const graph = new StateGraph('g', { state: { count: z.number() } })
    .addNode('each', async (_n, ctx) => void order.push(await free.opened.then(() => ctx.context.tenantId)))
    .addConditionalEdges(START, ({ count }) => [...Array(count).keys()].map((n) => send('each', n)), ['each'])
    .compile();
  const { client, worker, settings } = await cluster.queue();
  await worker([graph], { maxConcurrentNodes: 2 });
  const runs = [];
  for (const [tenantId, count, priority] of [
    ['flood', 200],
    ['small', 5],
    ['urgent', 5, 1],
  ]) {
    const run = await client.start(graph, { count }, { context: { tenantId }, priority });
    await expect.poll(async () => (await run.report()).nodes.length).toBe(count);
    runs.push(run);
  }
  const queue = {
    namespace: cluster.namespace,
    taskQueue: { name: settings.taskQueue },
    taskQueueType: 2,
    reportStats: true,
  };
  const backlog = async () =>
    Number((await cluster.temporal.workflowService.describeTaskQueue(queue)).stats.approximateBacklogCount);
  await expect.poll(backlog, { interval: 500 }).toBeGreaterThanOrEqual(208);
  free.open();
  await Promise.all(runs.map((run) => run.result()));
  // First come, first served would put both after the flood's 200.
  expect(order.lastIndexOf('small')).toBeLessThan(30);
  expect(order.lastIndexOf('urgent')).toBeLessThan(order.lastIndexOf('small'));
});
