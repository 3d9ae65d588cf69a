import { append, END, reduce, START, StateGraph, send, sum } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const log = append(z.string());
const once = { retry: { maximumAttempts: 1 } };

const triage = (breakpoints?) =>
  new StateGraph('triage', {
    state: { log, urgent: z.boolean().default(false), best: reduce(z.number(), Math.max, 0) },
  })
    .addNode('read', () => ({ log: ['read'], best: 5 }))
    .addNode('page', () => ({ log: ['page'] }))
    .addNode('file', () => ({ log: ['file'] }))
    .addNode('close', () => ({ log: ['close'] }))
    .addEdge(START, 'read')
    .addConditionalEdges('read', ({ urgent }) => (urgent ? 'page' : 'file'), ['page', 'file'])
    .addEdge('page', 'close')
    .addEdge('file', 'close')
    .compile(breakpoints);

async function started(graph, input = {}, options = {}) {
  const served = await cluster.serve(graph);
  return { ...served, run: await served.client.start(graph, input, options) };
}

describe('breakpoints and edits', () => {
  test('an edit at a breakpoint goes through schemas and reducers, and the route follows it', async () => {
    const { run } = await started(triage({ interruptAfter: ['read'] }));
    expect(await run.nextPause()).toEqual({ runId: run.id, step: 2, next: ['file'] });
    expect((await run.report()).status).toBe('paused');
    await expect(run.updateState({ urgent: 'yes' })).rejects.toMatchObject({ code: 'INVALID_UPDATE', path: 'urgent' });
    await run.updateState({ urgent: true, log: ['edit'], best: 3 });
    expect(await run.state()).toEqual({ urgent: true, log: ['read', 'edit'], best: 5 });
    expect((await run.nextPause()).next).toEqual(['page']);
    await run.resume();
    expect((await run.result()).log).toEqual(['read', 'edit', 'page', 'close']);
    await expect(run.updateState({})).rejects.toMatchObject({ code: 'RUN_ENDED' });
    const types = (await collect(run.events())).map(({ type }) => type).filter((type) => !type.startsWith('node'));
    expect(types).toEqual(['paused', 'edited', 'continued', 'end']);
  });

  test('one run has its own breakpoints, and an edit as a node stands in for that node', async () => {
    const { run, client } = await started(triage(), {}, { interruptBefore: ['file', 'close'] });
    await run.nextPause();
    await expect(run.updateState({}, { asNode: 'fiel' })).rejects.toThrow('"file"');
    await run.updateState({ log: ['by hand'] }, { asNode: 'file' });
    expect((await run.nextPause()).next).toEqual(['close']);
    await cluster.temporal.workflow.getHandle(run.id).signal('continue');
    expect((await run.result()).log).toEqual(['read', 'by hand', 'close']);
    const typo = await client.start('triage', {}, { interruptBefore: ['clsoe'] });
    expect((await typo.outcome()).error.code).toBe('INVALID_INPUT');
  });

  test('a live run pauses between steps', async () => {
    const graph = new StateGraph('g', { state: { count: sum(), stop: z.boolean().default(false) }, maxSteps: 100_000 })
      .addNode('tick', () => ({ count: 1 }))
      .addEdge(START, 'tick')
      .addConditionalEdges('tick', ({ stop }) => (stop ? END : 'tick'))
      .compile();
    const { run } = await started(graph);
    await run.pause();
    const first = await run.nextPause();
    expect((await run.state()).count).toBe(first.step - 1);
    await run.resume();
    await expect.poll(async () => (await run.state()).count).toBeGreaterThan(first.step + 2);
    await run.updateState({ stop: true });
    expect((await run.result()).stop).toBe(true);
  });

  test('an edit while a question is open is what apply sees', async () => {
    const graph = new StateGraph('g', { state: { log } })
      .addHumanNode('ask', { ask: 'Well?', apply: (state, text) => ({ log: [`${text} after ${state.log}`] }) })
      .addEdge(START, 'ask')
      .compile();
    const { run } = await started(graph);
    const { id } = await run.nextQuestion();
    await run.updateState({ log: ['edit'] });
    await run.answer(id, 'yes');
    expect((await run.result()).log).toEqual(['edit', 'yes after edit']);
  });
});

test('a fork starts from any checkpoint, with edits, and leaves the original alone', async () => {
  const { run, first, worker } = await started(triage());
  const original = await run.result();
  await first.shutdown();
  const checkpoints = await run.checkpoints();
  expect(checkpoints).toMatchObject([
    { step: 0, next: ['read'], cause: 'input' },
    { step: 1, next: ['file'], changed: ['log', 'best'] },
    { step: 2, next: ['close'] },
    { step: 3, next: [] },
  ]);
  await worker([triage()]);
  const fork = await run.fork(checkpoints[1].id, { update: { urgent: true } });
  expect((await fork.result()).log).toEqual(['read', 'page', 'close']);
  expect((await fork.report()).nodes.map(({ node }) => node)).toEqual(['page', 'close']);
  for (const { id } of checkpoints) expect(await (await run.fork(id)).result()).toEqual(original);
  expect((await (await fork.fork((await fork.checkpoints())[1].id)).result()).log).toEqual(['read', 'page', 'close']);
  expect(await run.state()).toEqual(original);
  await expect(run.fork('99')).rejects.toMatchObject({ code: 'CHECKPOINT_NOT_FOUND' });
  expect((await (await run.fork('1', { update: { urgent: 1 } })).outcome()).error.code).toBe('INVALID_UPDATE');
  await expect(run.resume()).rejects.toMatchObject({ code: 'NOT_RESUMABLE' });
});

describe('resume', () => {
  test("runs only what had not finished, on today's code, with the same keys", async () => {
    const calls = [];
    const others = gate();
    const build = (mended) => {
      const builder = new StateGraph('g', { state: { log } })
        .addNode(
          'each',
          async (name, ctx) => {
            if (calls.push([name, ctx.idempotencyKey]) === 3) others.open();
            await others.opened;
            return name === 'b' && !mended ? Promise.reject(new Error('bug')) : { log: [name] };
          },
          once,
        )
        .addConditionalEdges(START, () => ['a', 'b', 'c'].map((name) => send('each', name)), ['each']);
      return (mended ? builder.addNode('new', () => ({ log: ['new'] })).addEdge('each', 'new') : builder).compile();
    };
    const { run, first, worker } = await started(build(false));
    expect((await run.outcome()).error).toMatchObject({ code: 'NODE_FAILED', send: 1 });
    await first.shutdown();
    await worker([build(true)]);
    const [resumed] = await Promise.all([run.resume(), run.resume()]);
    expect((await resumed.result()).log).toEqual(['a', 'b', 'c', 'new']);
    expect(calls).toHaveLength(4);
    expect(calls[3]).toEqual(calls.find(([name]) => name === 'b'));
    expect((await resumed.report()).nodes.map(({ status }) => status)).toEqual(Array(4).fill('completed'));
    expect((await resumed.checkpoints()).map(({ step }) => step)).toEqual([0, 1, 2]);
  });

  test('goes on after a cancellation, a termination and the step limit', async () => {
    const graph = new StateGraph('g', { state: { log } })
      .addNode('first', () => ({ log: ['first'] }))
      .addHumanNode('ask', { ask: 'Well?', apply: (_state, text) => ({ log: [text] }) })
      .addNode('last', () => ({ log: ['last'] }))
      .addEdge(START, 'first')
      .addEdge('first', 'ask')
      .addEdge('ask', 'last')
      .compile();
    const { run } = await started(graph, {}, { maxSteps: 2 });
    const stops = {
      CANCELLED: () => run.cancel(),
      TERMINATED: () => cluster.temporal.workflow.getHandle(run.id).terminate(),
    };
    for (const [code, stop] of Object.entries({ ...stops, STEP_LIMIT: () => run.answer('ask-2', 'yes') })) {
      await run.nextQuestion();
      await stop();
      expect((await run.outcome()).error.code).toBe(code);
      await run.resume(code === 'STEP_LIMIT' ? { maxSteps: 3 } : {});
    }
    expect((await run.result()).log).toEqual(['first', 'yes', 'last']);
  });
});

describe('compensation', () => {
  function booking(undone, last) {
    const book = (name) => () => ({ booking: name });
    const undo = {
      compensate: (state, ctx) => void undone.push(`${state.booking} ${ctx.update.booking} in ${ctx.step}`),
    };
    const state = { booking: z.string().optional() };
    const extras = new StateGraph('extras', { state })
      .addNode('car', book('car'), undo)
      .addEdge(START, 'car')
      .compile();
    return new StateGraph('trip', { state })
      .addNode('flight', book('flight'), undo)
      .addNode('hotel', book('hotel'), { ...once, compensate: () => Promise.reject(new Error('no refunds')) })
      .addNode('extras', extras)
      .addNode('pay', last, { ...once, ...undo })
      .addEdge(START, 'flight')
      .addEdge('flight', 'hotel')
      .addEdge('hotel', 'extras')
      .addEdge('extras', 'pay')
      .compile();
  }

  test("a failure undoes finished nodes in reverse, a subgraph's too, and resume then refuses", async () => {
    const undone = [];
    const { run } = await started(booking(undone, () => Promise.reject(new Error('declined'))));
    expect((await run.outcome()).error.message).toContain('declined');
    expect(undone).toEqual(['car car in 1', 'flight flight in 1']);
    expect((await run.report()).compensations).toMatchObject([
      { activity: 'extras.car', status: 'undone' },
      { activity: 'trip.hotel', status: 'failed', error: { message: expect.stringContaining('no refunds') } },
      { activity: 'trip.flight', status: 'undone' },
    ]);
    await expect(run.resume()).rejects.toMatchObject({
      code: 'NOT_RESUMABLE',
      message: expect.stringContaining('fork()'),
    });

    await (await run.fork((await run.checkpoints()).at(-1).id)).outcome();
    expect(undone).toHaveLength(2);
  });

  test('a cancellation undoes a node that finished in spite of it', async () => {
    const undone = [];
    const paying = gate();
    const pay = (_state, ctx) => Promise.all([paying.open(), aborted(ctx.signal)]).catch(() => ({ booking: 'paid' }));
    const { run } = await started(booking(undone, pay));
    await paying.opened;
    await run.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
    expect(undone).toEqual(['paid paid in 4', 'car car in 1', 'flight flight in 1']);
  });

  test('many compensations carry over, and each runs once', async () => {
    const undone = [];
    const graph = new StateGraph('g', { state: { log } })
      .addNode('each', () => {}, { compensate: ({ n }) => void undone.push(n) })
      .addHumanNode('ask', { ask: 'Well?', apply: () => {} })
      .addConditionalEdges(
        START,
        () => [...Array(30).keys()].map((n) => send('each', { n, padding: 'x'.repeat(200) })),
        ['each'],
      )
      .addEdge('each', 'ask')
      .compile();
    const { client } = await cluster.serve(graph, { limits: { partEvents: 40, inlineValue: 3000 } });
    const run = await client.start(graph, {});
    await run.nextQuestion();
    await run.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
    expect(undone).toEqual([...Array(30).keys()].reverse());
    expect((await run.report()).compensations).toHaveLength(30);
  });
});
