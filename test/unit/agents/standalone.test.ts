import {
  append,
  command,
  END,
  merge,
  overwrite,
  reduce,
  remove,
  requireTenant,
  START,
  StateGraph,
  send,
  sum,
} from 'perdure';
import { cache } from 'perdure/middleware';
import { runNode, testStore } from 'perdure/testing';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';

const state = {
  title: z.string().trim(),
  at: z.date().optional(),
  notes: append(z.string()),
  count: sum(),
  tags: merge(z.number()),
  best: reduce(z.number(), Math.max, 0),
};
const around = (run, options = {}, wire = (builder) => builder.addEdge('work', 'after')) =>
  wire(
    new StateGraph('alone', { state, context: z.object({ plan: z.string().default('free') }) })
      .addNode('work', run, options)
      .addNode('after', () => {}, { input: z.object({ n: z.number() }) })
      .addEdge(START, 'work'),
  ).compile();

test('it gives the checked update, the state after it, the way on and what was emitted', async () => {
  const at = new Date(0);
  const graph = around((given, ctx) => {
    for (const item of ['a', 'b', { at }]) ctx.emit(item);
    ctx.addUsage({ pages: 2 });
    ctx.annotate({ plan: ctx.context.plan });
    return { title: ` ${given.title} of ${requireTenant()} `, at, notes: ['new'], count: 1, tags: { b: 2 }, best: 3 };
  });
  const given = { title: 'Plan', notes: ['old'], count: 4, tags: { a: 1 }, best: 9 };
  expect(await runNode(graph, 'work', given, { context: { tenantId: 'acme' } })).toEqual({
    update: { title: 'Plan of acme', at, notes: ['new'], count: 1, tags: { b: 2 }, best: 3 },
    state: { title: 'Plan of acme', at, notes: ['old', 'new'], count: 5, tags: { a: 1, b: 2 }, best: 9 },
    next: ['after'],
    sends: [],
    emitted: ['ab', { at }],
    usage: { pages: 2 },
    metadata: { plan: 'free' },
  });
});

test('overwrites and removals come back as they were made', async () => {
  const update = { at: remove(), notes: remove('old'), count: overwrite(0), tags: remove('a'), best: overwrite(1) };
  const result = await runNode(
    around(() => update),
    'work',
    { title: '', at: new Date(), notes: ['old'], count: 3, tags: { a: 1 }, best: 9 },
  );
  expect(result.update).toEqual(update);
  expect(result.state).toEqual({ title: '', notes: [], count: 0, tags: {}, best: 1 });
});

test("routers see the node's own writes, and commands are followed", async () => {
  const route = (builder) =>
    builder.addConditionalEdges('work', ({ count }) => (count > 1 ? send('after', { n: count }) : END), ['after', END]);
  const routed = around(({ n }) => ({ count: n }), { input: z.object({ n: z.number() }) }, route);
  const from = (count) => runNode(routed, 'work', { n: 1 }, { state: { title: '', count } });
  expect(await from(0)).toMatchObject({ next: [], sends: [] });
  expect(await from(1)).toMatchObject({ next: [], sends: [{ node: 'after', input: { n: 2 } }] });

  const commanding = around(
    ({ title }) => command({ goto: title }),
    { ends: ['after'] },
    (builder) => builder,
  );
  expect((await runNode(commanding, 'work', { title: 'after' })).next).toEqual(['after']);
  await expect(runNode(commanding, 'work', { title: 'else' })).rejects.toMatchObject({ code: 'UNKNOWN_TARGET' });
});

test('it refuses what a worker would', async () => {
  const graph = around(() => ({ count: 'one' }));
  await expect(runNode(graph, 'work', { title: '' })).rejects.toMatchObject({
    code: 'INVALID_UPDATE',
    path: 'count',
    node: 'work',
  });
  await expect(runNode(graph, 'work', {})).rejects.toMatchObject({ code: 'INVALID_INPUT', path: 'title' });
  await expect(runNode(graph, 'work', { title: '', note: [] })).rejects.toThrow('Did you mean "notes"?');
  await expect(runNode(graph, 'work', { title: '' }, { context: { plan: 1 } })).rejects.toMatchObject({
    path: 'context.plan',
  });
  await expect(runNode(graph, 'after', { n: 'one' })).rejects.toThrow('The send to node "after" is not valid');
  await expect(runNode(graph, 'works', {})).rejects.toThrow('Did you mean "work"?');
});

test('a failure goes to the error policy at once', async () => {
  const fail = (_state, ctx) => {
    ctx.emit('half');
    throw new Error('down');
  };
  const under = (onError) => runNode(around(fail, { onError }), 'work', { title: '' });
  await expect(under(undefined)).rejects.toMatchObject({ code: 'NODE_FAILED', cause: { message: 'down' } });
  expect(await under({ value: { count: 7 } })).toMatchObject({ update: { count: 7 }, emitted: [], next: ['after'] });
  const handled = around(fail, { onError: { goto: 'mend' } }, (builder) =>
    builder.addNode('mend', () => {}).addEdge('work', 'after'),
  );
  expect((await runNode(handled, 'work', { title: '' })).next).toEqual(['mend']);
});

test('middleware runs, over a store that is new unless one is given', async () => {
  const run = vi.fn(() => ({ count: 1 }));
  const graph = around(run, { middleware: [cache()] });
  const store = testStore();
  for (const options of [{}, {}, { store }, { store }])
    expect((await runNode(graph, 'work', { title: '' }, options)).update).toEqual({ count: 1 });
  expect(run).toHaveBeenCalledTimes(3);
});

test("the graph's resources are opened and closed, unless stand-ins are given", async () => {
  const db = { name: 'db', open: () => 'real', close: vi.fn() };
  const graph = new StateGraph('stocked', { state, resources: [db] })
    .addNode('work', (_state, ctx) => ({ title: ctx.resource(db) }))
    .addEdge(START, 'work')
    .compile();
  expect((await runNode(graph, 'work', { title: '' })).update).toEqual({ title: 'real' });
  expect((await runNode(graph, 'work', { title: '' }, { resource: () => 'fake' })).update).toEqual({ title: 'fake' });
  expect(db.close.mock.calls).toEqual([['real']]);
});
