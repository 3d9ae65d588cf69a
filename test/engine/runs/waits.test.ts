import { append, END, PerdureError, START, StateGraph, sum } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const log = { log: append(z.string()) };

describe('a child that has continued as new', () => {
  const limits = { partEvents: 20 };
  const looping = (name: string) =>
    new StateGraph(name, { state: { turns: sum() } })
      .addNode('turn', () => ({ turns: 1 }), { local: true })
      .addHumanNode('ask', { ask: 'More?', apply: () => ({}) })
      .addEdge(START, 'turn')
      .addConditionalEdges('turn', ({ turns }) => (turns % 30 === 0 ? 'ask' : 'turn'), ['turn', 'ask'])
      .compile();
  const continued = async (id: string) => expect((await cluster.histories(id)).length).toBeGreaterThan(1);

  test('is cancelled with its parent', async () => {
    const graph = new StateGraph('g', { state: {} }).addNode('long', looping('long')).addEdge(START, 'long').compile();
    const { client } = await cluster.serve(graph, { limits });
    const run = await client.start(graph, {});
    await run.nextQuestion();
    await continued(`${run.id}/long-1`);
    await run.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
    expect((await client.run(`${run.id}/long-1`).outcome()).status).toBe('cancelled');
  });

  test('is cancelled when it loses a race, and its question goes', async () => {
    const asked = gate();
    const graph = new StateGraph('g', { state: log })
      .addNode('long', looping('long'), { race: 'r' })
      .addNode('quick', () => asked.opened.then(() => ({ log: ['quick'] })), { race: 'r' })
      .addEdge(START, 'long')
      .addEdge(START, 'quick')
      .compile();
    const { client } = await cluster.serve(graph, { limits });
    const run = await client.start(graph, {});
    await run.nextQuestion();
    await continued(`${run.id}/long-1`);
    asked.open();
    expect(await run.result()).toEqual({ log: ['quick'] });
    expect((await run.report()).questions).toMatchObject([{ status: 'withdrawn' }]);
  });

  test("is interrupted by its thread's next message", async () => {
    const graph = looping('g');
    const { client } = await cluster.serve(graph, { limits });
    const thread = client.thread(graph, 'interrupted');
    const first = await thread.send({});
    await first.nextQuestion();
    await continued(first.id);
    const second = await thread.send({}, { ifBusy: 'interrupt' });
    expect((await first.outcome()).status).toBe('cancelled');
    await second.nextQuestion();
    expect(await second.state()).toEqual({ turns: 60 });
  });

  test('withdraws a question that it asked before', async () => {
    const inner = new StateGraph('inner', { state: log })
      .addNode('draft', () => ({}))
      .addHumanNode('ask', { ask: 'Go?', answer: z.boolean(), apply: () => ({}) })
      .addEdge(START, 'draft')
      .addEdge('draft', 'ask')
      .compile();
    const graph = new StateGraph('g', { state: log }).addNode('inner', inner).addEdge(START, 'inner').compile();
    const { client } = await cluster.serve(graph, { limits: { partEvents: 40 } });
    const run = await client.start(graph, {});
    const { id } = await run.nextQuestion();
    const child = client.run(`${run.id}/inner-1`);
    for (let bad = 0; bad < 3; bad++) await child.answer('ask-2', 'no').catch(() => undefined);
    await expect.poll(async () => (await cluster.histories(child.id)).length).toBeGreaterThan(1);
    await child.updateState({}, { asNode: 'draft' });
    await expect.poll(async () => (await run.questions()).map((open) => open.id)).toEqual([`${id}~2`]);
    await run.answer(`${id}~2`, true);
    await run.result();
  });
});

describe('an edit while a question is open', () => {
  const paying = (name = 'pay') =>
    new StateGraph(name, { state: { amount: z.number(), memo: z.string().optional(), paid: z.number().optional() } })
      .addNode('draft', () => ({}))
      .addHumanNode('approve', {
        ask: ({ amount }) => (amount > 0 ? `Pay ${amount}?` : undefined),
        data: ({ amount }) => ({ amount }),
        answer: z.boolean(),
        apply: ({ amount }) => ({ paid: amount }),
        timeout: '1h',
      })
      .addEdge(START, 'draft')
      .addEdge('draft', 'approve')
      .compile();

  async function asking(graph = paying()) {
    const served = await cluster.serve(graph);
    const run = await served.client.start(graph, { amount: 10 });
    return { ...served, graph, run, first: await run.nextQuestion(), worker: served.worker, stop: served.first };
  }

  test('with asNode withdraws it, and the next has a new id', async () => {
    const { run, first } = await asking();
    await run.updateState({ amount: 9000 }, { asNode: 'draft' });
    const second = await run.nextQuestion();
    expect([first.id, second.id, second.prompt]).toEqual(['approve-2', 'approve-2~2', 'Pay 9000?']);
    await expect(run.answer(first.id, true)).rejects.toMatchObject({ code: 'QUESTION_NOT_OPEN' });
    await run.answer(second.id, true);
    expect((await run.result()).paid).toBe(9000);
    expect(await run.report()).toMatchObject({
      questions: [
        { prompt: 'Pay 10?', status: 'withdrawn' },
        { prompt: 'Pay 9000?', status: 'answered' },
      ],
      nodes: [{ node: 'draft' }, { node: 'approve', status: 'completed' }],
    });
  });

  test('without asNode keeps its id and deadline, and revises it only if it differs', async () => {
    const { run, first } = await asking();
    await run.updateState({ memo: 'unseen' });
    expect(await run.questions()).toEqual([{ ...first, revision: 1 }]);
    await run.updateState({ amount: 9000 });
    expect(await run.questions()).toEqual([{ ...first, prompt: 'Pay 9000?', data: { amount: 9000 }, revision: 2 }]);
    await expect(run.answer(first.id, true, { revision: 1 })).rejects.toMatchObject({ code: 'QUESTION_CHANGED' });
    await expect(run.answer(first.id, true, { revision: 1, wait: 0 })).rejects.toMatchObject({
      code: 'QUESTION_CHANGED',
    });
    await cluster.temporal.workflow.getHandle(run.id).signal('answer', { value: true, revision: 1 });
    await expect.poll(async () => (await run.questions())[0].refusal).toMatch(/at revision 2/);
    await run.answer(first.id, true, { revision: 2 });
    expect((await run.result()).paid).toBe(9000);
    const shown = (await collect(run.events())).flatMap((event) => event.question?.prompt ?? []);
    expect(shown).toEqual(['Pay 10?', 'Pay 9000?']);
  });

  test('that leaves nothing to ask withdraws it', async () => {
    const { run } = await asking();
    await run.updateState({ amount: 0 });
    expect(await run.result()).toEqual({ amount: 0 });
    expect((await run.report()).questions).toMatchObject([{ status: 'withdrawn' }]);
  });

  test('in a subgraph revises it for the root too', async () => {
    const inner = paying();
    const graph = new StateGraph('g', { state: { amount: z.number() } })
      .addNode('inner', inner)
      .addEdge(START, 'inner')
      .compile();
    const { client, run, first } = await asking(graph);
    await client.run(`${run.id}/inner-1`).updateState({ amount: 9000 });
    await expect.poll(() => run.questions()).toMatchObject([{ id: first.id, prompt: 'Pay 9000?', revision: 2 }]);
    await expect(run.answer(first.id, true, { revision: 1 })).rejects.toMatchObject({ code: 'QUESTION_CHANGED' });
    await run.answer(first.id, true, { revision: 2 });
    const shown = (await collect(run.events())).flatMap((event) => event.question?.revision ?? []);
    expect(shown).toEqual([1, 2]);
  });

  test('never lets an answer to the old question apply to the new state', async () => {
    const { client, graph } = await asking();
    for (let round = 0; round < 6; round++) {
      const run = await client.start(graph, { amount: 10 });
      const { id } = await run.nextQuestion();
      const both = [() => run.answer(id, true, { revision: 1 }), () => run.updateState({ amount: 9000 })];
      const settled = await Promise.allSettled((round % 2 ? both.toReversed() : both).map((send) => send()));
      const answer = settled[round % 2];
      if (answer.status === 'fulfilled') expect((await run.result()).paid).toBe(10);
      else expect(answer.reason.code).toBe('QUESTION_CHANGED');
    }
  });

  test('a question that timed out is asked anew under a new id, and one that a failure cut short keeps its own', async () => {
    let timeout = 1;
    const graph = () =>
      new StateGraph('g', { state: {} })
        .addHumanNode('late', { ask: 'Quick?', apply: () => ({}), timeout })
        .addHumanNode('patient', { ask: 'Slow?', apply: () => ({}) })
        .addEdge(START, 'late')
        .addEdge(START, 'patient')
        .compile();
    const { client, first, worker } = await cluster.serve(graph());
    const run = await client.start('g', {});
    expect((await run.outcome()).error.code).toBe('ANSWER_TIMEOUT');
    await first.shutdown();
    timeout = 3_600_000;
    await worker([graph()]);
    await run.resume();
    await expect
      .poll(async () => (await run.questions()).map(({ id }) => id).sort())
      .toEqual(['late-1~2', 'patient-1']);
    expect((await run.report()).questions.find(({ id }) => id === 'late-1').status).toBe('timed-out');
  });
});

describe('two subgraphs that race and both complete', () => {
  /** Both are past their last step before either hands back, so neither can be cancelled. */
  function racing(undone: string[]) {
    const arrivals = new Map<string, { count: number; all: ReturnType<typeof gate> }>();
    const side = (name: string) =>
      new StateGraph(name, { state: log })
        .addNode(
          'book',
          async (_state, { runId }) => {
            const root = runId.split('/')[0];
            const met = arrivals.get(root) ?? { count: 0, all: gate() };
            arrivals.set(root, met);
            if (++met.count === 2) met.all.open();
            await met.all.opened;
            return { log: [name] };
          },
          { compensate: (_state, { runId }) => void undone.push(`${runId.split('/')[0]} ${name}`) },
        )
        .addEdge(START, 'book')
        .compile();
    return new StateGraph('g', { state: log })
      .addNode('a', side('a'), { race: 'r' })
      .addNode('b', side('b'), { race: 'r' })
      .addNode('next', () => Promise.reject(new PerdureError('NO', 'No.')))
      .addEdge(START, 'a')
      .addEdge(START, 'b')
      .addEdge('a', 'next')
      .addEdge('b', 'next')
      .addEdge('next', END)
      .compile({ interruptBefore: ['next'] });
  }

  test('still pause at the next breakpoint, and are both compensated', async () => {
    const undone = [];
    const graph = racing(undone);
    const { client } = await cluster.serve(graph);
    const ids = await Promise.all(
      Array.from({ length: 8 }, async () => {
        const run = await client.start(graph, {});
        expect((await run.nextPause()).next).toEqual(['next']);
        await run.resume();
        expect((await run.outcome()).error.code).toBe('NO');
        return run.id;
      }),
    );
    expect(undone.sort()).toEqual(ids.flatMap((id) => [`${id} a`, `${id} b`]).sort());
  });
});

describe('a run that is ending', () => {
  const slowToUndo = (undoing, sibling) =>
    new StateGraph('g', { state: log })
      .addNode('book', () => ({}), { compensate: () => undoing.opened })
      .addHumanNode('ask', { ask: 'Pay?', apply: () => ({}) })
      .addNode('sibling', sibling)
      .addEdge(START, 'book')
      .addEdge('book', 'ask')
      .addEdge('book', 'sibling')
      .compile();

  test.each(['cancelled', 'failed'])('has no question while it compensates, once %s', async (status) => {
    const [undoing, failing] = [gate(), gate()];
    const fail = () => Promise.reject(new PerdureError('NO', 'No.'));
    const graph = slowToUndo(undoing, (_state, { signal }) =>
      Promise.race([failing.opened.then(fail), aborted(signal)]),
    );
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, {});
    await run.nextQuestion();
    await (status === 'cancelled' ? run.cancel() : failing.open());
    await expect.poll(() => run.questions()).toEqual([]);
    const report = await run.report();
    expect(report).toMatchObject({ status: 'running', questions: [{ status: 'withdrawn' }] });
    expect(report.nodes.find(({ node }) => node === 'ask').status).toBe('cancelled');
    undoing.open();
    expect((await run.outcome()).status).toBe(status);
  });
});

test('a pause that is asked of a waiting run shows in its report, with no worker too, and can be withdrawn', async () => {
  const graph = new StateGraph('g', { state: log })
    .addHumanNode('ask', { ask: 'Go?', apply: () => ({}) })
    .addNode('go', () => ({ log: ['went'] }))
    .addEdge(START, 'ask')
    .addEdge('ask', 'go')
    .compile();
  const { client, first, worker } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const { id } = await run.nextQuestion();
  await first.shutdown();
  await run.pause();
  expect(await run.report()).toMatchObject({ status: 'waiting', pauseRequested: true });
  await worker([graph]);
  await run.resume();
  expect((await run.report()).pauseRequested).toBeUndefined();
  await run.answer(id, 'yes');
  expect(await run.result()).toEqual({ log: ['went'] });
});
