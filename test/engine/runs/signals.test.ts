import { createHash, randomUUID } from 'node:crypto';
import { append, defineSignal, PerdureError, START, StateGraph, send } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { collect, gate, useCluster } from '../../support/cluster.ts';
import { around, oneNode, untilStatus, untilWaits } from './durable.ts';

const cluster = useCluster();
const paid = defineSignal('paid', z.object({ amount: z.number().transform((n) => n * 100), at: z.date().optional() }));
const note = defineSignal('note', z.string());
const stop = defineSignal('stop', z.void());

async function start(graph, { input = {}, context = undefined, ...shared } = {}) {
  const served = await cluster.serve(graph, shared);
  return { ...served, run: await served.client.start(graph, input, { context }) };
}

/** Gathers notes until it is told to stop. */
const gathering = (options = {}) =>
  oneNode(async (ctx) => {
    const notes = [];
    for (;;) {
      const { name, data } = await ctx.waitFor([note, stop], options);
      if (name === 'stop') return notes;
      notes.push(data);
    }
  });

describe.each([
  ['a node', (graph) => graph],
  ['a subgraph of a subgraph', (graph) => around(around(graph, 'middle'))],
])('in %s', (_name, nest) => {
  test('signals are taken once and in order, though they came before any worker', async () => {
    const graph = nest(gathering());
    const { client, worker } = await cluster.queue();
    const run = await client.start(graph, {});
    for (const id of ['a', 'b', 'a', 'c']) await run.signal(note, id, { id });
    await worker([graph], { limits: { partEvents: 25 } });
    await expect
      .poll(async () => (await run.report()).signals.map(({ status }) => status))
      .toEqual(['taken', 'taken', 'taken']);
    for (const id of ['b', 'd']) await run.signal(note, id, { id });
    await run.signal(stop, undefined);
    expect((await run.result()).out).toEqual(['a', 'b', 'c', 'd']);
    await run.signal(note, 'd', { id: 'd' });
    await expect(run.signal(note, 'e', { id: 'e' })).rejects.toMatchObject({ code: 'RUN_ENDED' });
  });

  test('one off its schema is refused, or from another client set aside, and the wait goes on', async () => {
    const { run } = await start(nest(oneNode((ctx) => ctx.waitFor(paid, { timeout: '1d' }))));
    await untilStatus(run, 'suspended');
    const { until } = (await run.report()).waits.at(-1);
    await expect(run.signal(paid, { amount: 'much' })).rejects.toMatchObject({
      code: 'INVALID_SIGNAL',
      path: 'amount',
    });
    const raw = cluster.temporal.workflow.getHandle(run.id);
    await raw.signal('paid', { amount: 'much' });
    await raw.signal('paid', { $perdure: 'nonsense' });
    await expect
      .poll(async () => (await run.report()).signals)
      .toMatchObject([
        { status: 'refused', reason: expect.stringContaining('amount: expected number') },
        { status: 'refused', reason: expect.stringContaining('is not an encoded value') },
      ]);
    expect((await run.report()).waits.at(-1)).toMatchObject({ kind: 'signal', name: 'paid', until });
    await raw.signal('paid', { amount: 5 });
    expect((await run.result()).out).toEqual({ amount: 500 });
  });

  test.each([
    ['to the run', ({ run }) => run.signal(note, 'in time')],
    ['by key', ({ client, key }) => client.signal(note, 'in time', { key })],
  ])('one sent %s beats a deadline that has passed since', async (_how, signal) => {
    const [key, sent] = [randomUUID(), gate()];
    const graph = nest(
      oneNode(async (ctx) => {
        await ctx.step('hold', () => sent.opened);
        return [await ctx.waitFor(note, { key, timeout: 1 }), await ctx.waitFor(note, { key, timeout: 1 })];
      }),
    );
    const { client, run } = await start(graph);
    await signal({ client, run, key });
    sent.open();
    expect((await run.result()).out).toEqual(['in time', undefined]);
  });

  test('a wait that has lost a race takes none', async () => {
    const [working, sent] = [gate(), gate()];
    const graph = nest(
      oneNode(async (ctx) => {
        await Promise.race([ctx.waitFor(note), ctx.sleep('patience', 1)]);
        await ctx.step('work', () => working.open() ?? sent.opened);
        await ctx.sleep('nap', 1);
        return ctx.waitFor(note);
      }),
    );
    const { run } = await start(graph);
    await working.opened;
    await run.signal(note, 'mine');
    sent.open();
    expect((await run.result()).out).toBe('mine');
  });

  test('one that was kept is there again after a resume, and one that was taken is not', async () => {
    let broken = true;
    const graph = nest(
      oneNode(async (ctx) => {
        const first = await ctx.waitFor(note);
        await ctx.waitFor(stop);
        if (broken) throw new PerdureError('INVALID_INPUT', 'no');
        return [first, await ctx.waitFor(note)];
      }),
    );
    const { run } = await start(graph);
    for (const text of ['one', 'two']) await run.signal(note, text);
    await run.signal(stop, undefined);
    await run.outcome();
    expect((await run.report()).signals.map(({ status }) => status)).toEqual(['taken', 'unclaimed', 'taken']);
    await expect(run.signal(note, 'late')).rejects.toMatchObject({ code: 'RUN_ENDED' });
    broken = false;
    expect((await (await run.resume()).result()).out).toEqual(['one', 'two']);
  });
});

test("a node's name may have the marks that ids are made of", async () => {
  const graph = new StateGraph('g', { state: { out: z.string().optional() } })
    .addNode('a/b:c!2', async (_state, ctx) => ({ out: await ctx.waitFor(defineSignal('app/noted', z.string())) }))
    .addEdge(START, 'a/b:c!2')
    .compile();
  const { run } = await start(around(graph));
  await run.signal('app/noted', 'hello');
  expect((await run.result()).out).toBe('hello');
});

test("an entry that reaches an execution before its first task is not taken for a user's signal", async () => {
  const graph = oneNode(() => 1);
  const { client, worker } = await cluster.queue();
  const run = await client.start(graph, {});
  await cluster.temporal.workflow
    .getHandle(run.id)
    .signal('perdure.news', [{ kind: 'pauseRequested', requested: true, at: 0 }]);
  await worker([graph]);
  expect(await run.nextPause()).toMatchObject({ next: ['work'] });
});

test('each of many waits gets a signal of its own', async () => {
  const graph = new StateGraph('g', { state: { got: append(z.string()) } })
    .addNode('each', async (_input, ctx) => ({ got: [await ctx.waitFor(note)] }), { input: z.object({}) })
    .addConditionalEdges(START, () => [1, 2, 3, 4, 5].map(() => send('each', {})), ['each'])
    .compile();
  const { run } = await start(graph, { limits: { partEvents: 30 } });
  await Promise.all([...'abcde'].map((text) => run.signal(note, text)));
  expect((await run.result()).got.sort()).toEqual([...'abcde']);
});

test('a wait for a signal shows in events and in the Web UI, and is never a question', async () => {
  const key = randomUUID();
  const { run } = await start(oneNode((ctx) => ctx.waitFor(paid, { key })));
  await untilWaits(run, 'paid');
  expect(await run.questions()).toEqual([]);
  const { currentDetails } = await cluster.temporal.workflow.getHandle(run.id).query('__temporal_workflow_metadata');
  expect(currentDetails).toMatch(/Waiting for signal\*\* paid.*--name paid/s);
  await run.signal(paid, { amount: 1, at: new Date(7) });
  expect((await collect(run.events())).filter(({ type }) => type.startsWith('wait'))).toMatchObject([
    { type: 'wait-started', wait: { kind: 'signal', name: 'paid', key } },
    { type: 'wait-ended', status: 'completed', value: { amount: 1, at: new Date(7) } },
  ]);
  expect((await run.report()).nodes.map(({ node }) => node)).toEqual(['work']);
});

test('a fork has the signals that were kept at its checkpoint', async () => {
  const sent = gate();
  const graph = new StateGraph('g', { state: { out: z.string().optional() } })
    .addNode('first', () => sent.opened)
    .addNode('take', async (_state, ctx) => ({ out: await ctx.waitFor(note) }))
    .addEdge(START, 'first')
    .addEdge('first', 'take')
    .compile();
  const { run } = await start(graph);
  await run.signal(note, 'early');
  sent.open();
  await run.result();
  const fork = await run.fork((await run.checkpoints())[1].id);
  expect(await fork.result()).toEqual({ out: 'early' });
  expect((await fork.report()).signals).toMatchObject([{ status: 'taken', data: 'early' }]);
});

test('past the limit the sender is refused, and a signal from another client is set aside', async () => {
  const big = (letter) => letter.repeat(600_000);
  const graph = oneNode(async (ctx) => {
    await ctx.ask('go', { prompt: 'Go?' });
    return [(await ctx.waitFor(note))[0], (await ctx.waitFor(note))[0]];
  });
  const { run } = await start(graph);
  const { id } = await run.nextQuestion();
  const raw = cluster.temporal.workflow.getHandle(run.id);
  for (const letter of 'abc') await raw.signal('note', big(letter));
  await raw.query('state');
  await expect(run.signal(note, 'more')).rejects.toMatchObject({ code: 'TOO_MANY_SIGNALS', retryable: true });
  await run.answer(id, 'go');
  expect((await run.result()).out).toEqual(['a', 'b']);
  expect((await run.report()).signals.map(({ status }) => status)).toEqual(['taken', 'taken', 'refused']);
});

describe('by key', () => {
  const waiting = oneNode((ctx, state) => ctx.waitFor(note, { key: state.in }));

  test('a signal is kept before its run begins, counts once for its id, and is encrypted with its blob', async () => {
    const key = randomUUID();
    const graph = gathering({ key });
    const { client, worker } = await cluster.queue({ encryptionKey: Buffer.alloc(32, 9).toString('base64') });
    const long = 'x'.repeat(3_000_000);
    for (const [id, text] of [
      ['1', 'a'],
      ['1', 'again'],
      ['2', long],
    ])
      await client.signal(note, text, { key, id });
    await worker([graph]);
    const run = await client.start(graph, {});
    await expect.poll(async () => (await run.report()).signals).toMatchObject([{ key, id: '1' }, { status: 'taken' }]);
    await untilStatus(run, 'suspended');
    expect((await client.check([graph])).runs).toBe(1);
    await client.signal(note, 'again', { key, id: '2' });
    await client.signal(stop, undefined, { key });
    expect((await run.result()).out).toEqual(['a', long]);
    const { client: keyless } = await cluster.queue();
    await expect(keyless.signal(note, 'x', { key })).rejects.toMatchObject({ code: 'ENCRYPTION_KEY_MISSING' });
  });

  test('one id counts once for each key, though one run waits on them all', async () => {
    const keys = [randomUUID(), randomUUID()];
    const { client, run } = await start(oneNode((ctx) => Promise.all(keys.map((key) => ctx.waitFor(note, { key })))));
    for (const key of keys) await client.signal(note, key, { key, id: 'event-1' });
    expect((await run.result()).out).toEqual(keys);
  });

  test('a signal never crosses tenants, and reaches a turn of a thread', async () => {
    const key = randomUUID();
    const { client } = await cluster.serve(waiting);
    const ours = await client.thread(waiting, 't', { tenantId: 'acme' }).send({ in: key });
    const nobodys = await client.start(waiting, { in: key });
    await client.signal(note, 'for umbrella', { key, tenantId: 'umbrella' });
    await client.signal(note, 'for acme', { key, tenantId: 'acme' });
    expect((await ours.result()).out).toBe('for acme');
    await client.signal(note, 'for nobody', { key });
    expect((await nobodys.result()).out).toBe('for nobody');
  });

  test('a signal goes to one run, and never to one that was cancelled or terminated', async () => {
    const key = randomUUID();
    const { client } = await cluster.serve(waiting);
    const runs = await Promise.all([1, 2, 3, 4].map(() => client.start(waiting, { in: key })));
    for (const run of runs) await untilStatus(run, 'suspended');
    await runs[0].cancel();
    await runs[0].outcome();
    await cluster.temporal.workflow.getHandle(runs[1].id).terminate();
    for (const text of 'abc') await client.signal(note, text, { key });
    const taken = await Promise.all(runs.slice(2).map(async (run) => (await run.result()).out));
    expect(taken.sort()).toEqual(['a', 'b']);
    expect((await (await runs[0].resume()).result()).out).toBe('c');
  });

  test('a key goes on from a task queue that has no worker, or whose worker has gone', async () => {
    const key = randomUUID();
    const shared = { encryptionKey: Buffer.alloc(32, 4).toString('base64') };
    const { client: lonely } = await cluster.queue(shared);
    for (const id of 'abc') await lonely.signal(note, id, { key, id });

    const first = await cluster.serve(waiting, shared);
    const both = await Promise.all([1, 2].map(() => first.client.start(waiting, { in: key })));
    expect((await Promise.all(both.map(async (run) => (await run.result()).out))).sort()).toEqual(['a', 'b']);
    await first.first.shutdown();

    for (const id of 'ad') await lonely.signal(note, id, { key, id });
    const graph = gathering({ key });
    const { run } = await start(graph, shared);
    await expect.poll(async () => (await run.report()).signals.length).toBe(2);
    await lonely.signal(stop, undefined, { key });
    expect((await run.result()).out).toEqual(['c', 'd']);
  });

  test('any Temporal client can send one', async () => {
    const key = randomUUID();
    const { run, settings } = await start(waiting, { input: { in: key }, context: { tenantId: 'acme' } });
    await cluster.temporal.workflow.signalWithStart('perdure.__mailbox__', {
      workflowId: `perdure.mailbox:${createHash('sha256').update(`acme\n${key}`).digest('hex')}`,
      taskQueue: settings.taskQueue,
      signal: 'note',
      signalArgs: ['plain', { id: 'w1' }],
    });
    expect((await run.result()).out).toBe('plain');
  });
});

test.each([
  [() => defineSignal('answer', z.string()), 'other than "answer"'],
  [() => defineSignal('x', 'string'), '"schema" must be a zod 4 schema'],
  [({ client }) => client.signal(note, 'x'), 'signal() needs "key"'],
  [({ client }) => client.signal('pause', 'x', { key: 'k' }), '"signal" must be what defineSignal() gives'],
  [({ client }) => client.run('nothing').signal(note, 'x'), 'There is no run "nothing"'],
  [
    async () => (await cluster.outcome(oneNode((ctx) => ctx.waitFor('note'))))._unsafeUnwrapErr(),
    'what defineSignal() gives',
  ],
  [
    async () => (await cluster.outcome(oneNode((ctx) => ctx.waitFor(note, { key: undefined }))))._unsafeUnwrapErr(),
    '"key: undefined"',
  ],
])('a mistake is named: %#', async (attempt, words) => {
  const error = await (async () => attempt(await cluster.queue()))().catch((thrown) => thrown);
  expect(error.message).toContain(words);
});
