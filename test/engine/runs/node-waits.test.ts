import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { append, END, isPostponement, PerdureError, START, StateGraph } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { collect, gate, useCluster } from '../../support/cluster.ts';
import { around, oneNode, quickly, tally, untilStatus, untilWaits } from './durable.ts';

const cluster = useCluster();

async function start(graph, { input = {}, more = [], ...shared } = {}) {
  const served = await cluster.serve([graph, ...more], shared);
  return { ...served, run: await served.client.start(graph, input) };
}

describe('a sleep', () => {
  test('cannot be caught, spends no attempt and no timeout, and passes through middleware', async () => {
    const { counts, count } = tally();
    const swallow = {
      onNode: (_call, next) => next().catch((error) => count(`${isPostponement(error)}`, { out: 'swallowed' })),
    };
    const graph = oneNode(
      async (ctx) => {
        try {
          await ctx.sleep('nap', 1200);
        } catch {
          count('catch');
        } finally {
          count('finally');
        }
        return ctx.attempt;
      },
      { timeout: '1s', retry: { maximumAttempts: 1 }, middleware: [swallow] },
    );
    expect((await cluster.outcome(graph)).value.out).toBe(1);
    expect(counts).toEqual({ finally: 1, true: 1 });
  });

  test('in a subgraph shows in the report, the listing and the Web UI, and is never a question', async () => {
    const until = new Date('2100-01-01');
    const { client, run } = await start(around(oneNode((ctx) => ctx.sleep('cool *off*', until))));
    await untilStatus(run, 'suspended');
    expect(await run.report()).toMatchObject({
      questions: [],
      nodes: [{ node: 'inner', status: 'suspended' }],
      waits: [
        { kind: 'child', node: 'inner', runId: `${run.id}/inner-1` },
        { kind: 'sleep', node: 'inner', name: 'cool *off*', until },
      ],
    });
    const listed = async () => (await collect(client.list({ status: 'suspended' }))).map(({ id }) => id);
    await expect.poll(listed).toContain(run.id);
    const { currentDetails } = await cluster.temporal.workflow.getHandle(run.id).query('__temporal_workflow_metadata');
    expect(currentDetails).toContain('**Sleeping** (cool \\*off\\*) until 2100-01-01');
  });

  test('leaves the run running until its siblings have finished', async () => {
    const graph = new StateGraph('g', { state: {} })
      .addNode('nap', (_state, ctx) => ctx.sleep('nap', '1d'))
      .addNode('slow', () => sleep(300, {}))
      .addEdge(START, 'nap')
      .addEdge(START, 'slow')
      .compile();
    const { client, run } = await start(graph);
    const listed = async () => (await collect(client.list({ status: 'suspended' }))).map(({ id }) => id);
    await expect.poll(listed).toContain(run.id);
    expect((await run.report()).nodes.map(({ status }) => status)).toEqual(['suspended', 'completed']);
  });

  test('keeps its time when the run is cancelled and resumed', async () => {
    const { run } = await start(oneNode((ctx) => ctx.sleep('nap', '1d')));
    await untilStatus(run, 'suspended');
    const { waits } = await run.report();
    await run.cancel();
    await run.outcome();
    expect(await run.report()).toMatchObject({ waits: [], nodes: [{ steps: [{ status: 'withdrawn' }] }] });
    await run.resume();
    await untilStatus(run, 'suspended');
    expect(await run.report()).toMatchObject({ waits, nodes: [{ steps: [{ status: 'waiting' }] }] });
  });

  test('in a loop, in a turn of a thread, goes through many executions', async () => {
    const graph = oneNode(async (ctx) => {
      for (let turn = 0; turn < 12; turn++) await ctx.sleep('tick', 0);
      return 'woke';
    });
    const { client } = await cluster.serve(graph, { limits: { partEvents: 15 } });
    const run = await client.thread(graph, 't', { tenantId: 'acme' }).send({});
    expect((await run.result()).out).toBe('woke');
    expect((await cluster.histories(run.id)).length).toBeGreaterThan(2);
  });
});

describe('a question', () => {
  const release = (more = {}) =>
    oneNode((ctx, state) =>
      ctx.ask('release', {
        prompt: `Ship ${state.in}?`,
        answer: z
          .number()
          .min(1)
          .transform((n) => n * 100),
        ...more,
      }),
    );

  test('at any depth refuses a bad answer, and parses a good one once', async () => {
    const { run } = await start(around(around(release({ roles: ['boss'], data: { at: new Date(1) } }), 'middle')), {
      input: { in: 'A' },
    });
    const question = await run.nextQuestion();
    expect(question).toMatchObject({
      id: 'inner-1/inner-1/work-1:release',
      prompt: 'Ship A?',
      data: { at: new Date(1) },
    });
    expect((await run.report()).status).toBe('waiting');
    const by = { role: 'boss' };
    await expect(run.answer(question.id, 5)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    await expect(run.answer(question.id, 0, { by })).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
    expect(await run.answer(question.id, 5, { by })).toBe('accepted');
    expect((await run.result()).out).toBe(500);
    expect((await run.report()).questions).toMatchObject([{ status: 'answered', answer: 5, by }]);
  });

  test('of a local node reaches readers, though nothing more happens in the run', async () => {
    const { run } = await start(oneNode((ctx) => ctx.ask('name', { prompt: 'Your name?' }), { local: true }));
    await run.answer((await run.nextQuestion()).id, 'Ada');
    expect((await run.result()).out).toBe('Ada');
  });

  test('gives undefined at its deadline', async () => {
    const { run } = await start(release({ timeout: 50 }));
    expect((await run.result()).out).toBeUndefined();
    expect(await run.report()).toMatchObject({
      questions: [{ status: 'timed-out' }],
      nodes: [{ steps: [{ status: 'timed-out' }] }],
    });
  });

  test('is revised by an edit, and replaced by one with asNode', async () => {
    const { counts, count } = tally();
    const graph = new StateGraph('g', { state: { amount: z.number() } })
      .addNode('draft', () => ({}))
      .addNode('pay', async ({ amount }, ctx) => {
        await ctx.step('prepare', ({ idempotencyKey }) => count(idempotencyKey));
        await ctx.ask('ok', { prompt: `Pay ${amount}?` });
      })
      .addEdge(START, 'draft')
      .addEdge('draft', 'pay')
      .compile();
    const { run } = await start(graph, { input: { amount: 10 } });
    const { id } = await run.nextQuestion();
    await run.updateState({ amount: 20 });
    expect(await run.questions()).toMatchObject([{ id, prompt: 'Pay 20?', revision: 2 }]);
    await expect(run.answer(id, 'y', { revision: 1 })).rejects.toMatchObject({ code: 'QUESTION_CHANGED' });
    await run.updateState({ amount: 30 }, { asNode: 'draft' });
    const next = await run.nextQuestion();
    expect(next).toMatchObject({ id: 'pay-2~2:ok', prompt: 'Pay 30?' });
    await expect(run.answer(id, 'y')).rejects.toMatchObject({ code: 'QUESTION_NOT_OPEN' });
    await run.answer(next.id, 'y');
    await run.result();
    expect(Object.values(counts)).toEqual([1, 1]);
  });

  test('that the check cannot reach is judged by the next pass, and asked again', async () => {
    const graph = oneNode((ctx, state) => state.in && ctx.ask('n', { prompt: 'How many?', answer: z.number() }), {
      middleware: [{ onNode: (_call, next) => next({ input: { in: true } }) }],
    });
    const { run } = await start(graph);
    await run.answer((await run.nextQuestion()).id, 'many');
    const again = await run.nextQuestion();
    expect(again).toMatchObject({ id: 'work-1:n!2', refusal: expect.stringContaining('expected number') });
    await run.answer(again.id, 3);
    expect((await run.result()).out).toBe(3);
    expect((await run.report()).nodes[0].steps.map(({ status }) => status)).toEqual(['refused', 'completed']);
  });

  test.each([
    ['ctx.ask', (terms) => oneNode((ctx) => ctx.ask('q', { prompt: 'Go?', ...terms }))],
    [
      'a human node',
      (terms) =>
        new StateGraph('g', { state: { out: z.string().optional() } })
          .addHumanNode('q', { ask: 'Go?', apply: (_state, out) => ({ out }), ...terms })
          .addEdge(START, 'q')
          .compile(),
    ],
  ])('from %s keeps its id through reminders and an escalation', async (_name, make) => {
    const { run } = await start(
      around(make({ roles: ['clerk'], remind: '1s', escalate: { after: 1500, roles: ['boss'] } })),
    );
    const { id } = await run.nextQuestion();
    for await (const event of run.events()) {
      if (event.type === 'reminder') expect(event.question.id).toBe(id);
      if (event.question?.roles.length === 2) break;
    }
    await expect.poll(() => run.questions()).toMatchObject([{ id, roles: ['clerk', 'boss'], revision: 1 }]);
    await run.answer(id, 'yes', { by: { role: 'boss' } });
    expect((await run.result()).out).toBe('yes');
  });

  test('of a human node takes its timeout from the state', async () => {
    const graph = new StateGraph('g', { state: { wait: z.number(), late: z.boolean().optional() } })
      .addHumanNode('q', {
        ask: 'Go?',
        timeout: ({ wait }) => wait,
        apply: () => ({}),
        onTimeout: () => ({ late: true }),
      })
      .addEdge(START, 'q')
      .compile();
    expect((await cluster.outcome(graph, { wait: 20 })).value.late).toBe(true);
    expect((await cluster.outcome(graph, { wait: -1 })).error.message).toContain('"timeout" must give a duration');
  });
});

describe('a race of waits', () => {
  test('has the same winner in every pass, and its loser is withdrawn', async () => {
    const winners = [];
    const graph = oneNode(async (ctx) => {
      const winner = await Promise.race([
        ctx.sleep('patience', '1d').then(() => 'late'),
        ctx.ask('q', { prompt: 'Go?' }),
      ]);
      winners.push(winner);
      await sleep(20);
      await Promise.race([ctx.ask('never', { prompt: 'More?' }), ctx.sleep('short', 1)]);
      return ctx.ask('last', { prompt: 'Done?' });
    });
    const { run } = await start(graph);
    await run.answer((await run.nextQuestion()).id, 'go');
    await untilWaits(run, 'last');
    await run.answer('work-1:last', 'done');
    expect((await run.result()).out).toBe('done');
    expect(new Set(winners)).toEqual(new Set(['go']));
    expect((await run.report()).questions.map(({ status }) => status)).toEqual(['answered', 'withdrawn', 'answered']);
    const withdrawals = (await collect(run.events())).filter(({ type }) => type === 'question-withdrawn');
    expect(withdrawals).toMatchObject([{ questionId: 'work-1:never' }]);
  });

  test('that are both over goes to the one that ended first', async () => {
    const graph = oneNode(async (ctx) => {
      const [a, b] = [ctx.ask('a', { prompt: 'A?' }), ctx.ask('b', { prompt: 'B?' })];
      const first = Promise.race([a, b]);
      await Promise.all([a, b]);
      return first;
    });
    const { run } = await start(graph);
    await untilWaits(run, 'a', 'b');
    await run.answer('work-1:b', 'from b');
    await run.answer('work-1:a', 'from a');
    expect((await run.result()).out).toBe('from b');
  });
});

describe('a call', () => {
  const double = oneNode((_ctx, state) => 2 * state.in, { name: 'double', graph: { output: ({ out }) => out } });

  test('runs graphs at once and in turn, over several executions, with their usage and events', async () => {
    const costly = oneNode((ctx, state) => ctx.addUsage({ tokens: 1 }) ?? state.in, { name: 'costly' });
    const graph = oneNode(async (ctx) => {
      const all = await Promise.all([1, 2].map((n) => ctx.call(double, { in: n })));
      for (const n of [5, 6, 7, 8]) all.push((await ctx.call(costly, { in: n })).out);
      return all;
    });
    const { run } = await start(graph, { more: [double, costly], limits: { partEvents: 12 } });
    const events = await collect(run.events());
    expect((await run.result()).out).toEqual([2, 4, 5, 6, 7, 8]);
    expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
    const { usage, nodes } = await run.report();
    expect(usage).toEqual({ tokens: 4 });
    expect(nodes[0].steps[1]).toMatchObject({
      kind: 'call',
      name: 'double',
      value: 4,
      runId: `${run.id}/work-1:double:2`,
    });
    const finished = events.filter(({ type }) => type === 'node-finished');
    expect(finished.map(({ path }) => path.length)).toEqual([1, 1, 1, 1, 1, 1, 0]);
    expect(await collect(run.events({ after: finished[3].cursor }))).toEqual(
      events.slice(events.indexOf(finished[3]) + 1),
    );
  });

  test("hands on the graph's questions, and is cancelled and compensated with the run", async () => {
    const undone = [];
    const booked = oneNode(() => 'seat', { name: 'booked', compensate: () => void undone.push('booked') });
    const asking = oneNode((ctx) => ctx.ask('q', { prompt: 'Go?' }), { name: 'asking' });
    const graph = oneNode(async (ctx) => {
      await ctx.call(booked, {});
      await ctx.call(asking, {});
      await ctx.call(asking, {});
    });
    const { client, run } = await start(graph, { more: [booked, asking] });
    await run.answer((await run.nextQuestion()).id, 'yes');
    expect((await run.nextQuestion()).id).toBe('work-1:asking:2/work-1:q');
    await run.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
    expect((await client.run(`${run.id}/work-1:asking:2`).outcome()).status).toBe('cancelled');
    expect(undone).toEqual(['booked']);
  });

  test('throws its error where the node can catch it, and goes on from its failure when resumed', async () => {
    const { counts, count } = tally();
    let broken = true;
    const flaky = new StateGraph('flaky', { state: { log: append(z.string()) } })
      .addNode('first', () => count('first', { log: ['first'] }))
      .addNode('second', () => (broken ? Promise.reject(new PerdureError('INVALID_INPUT', 'no')) : { log: ['second'] }))
      .addEdge(START, 'first')
      .addEdge('first', 'second')
      .compile();
    const graph = oneNode(
      async (ctx) => [await ctx.call(flaky, {}).catch(({ code }) => code), await ctx.call(flaky, {})],
      quickly,
    );
    const { run } = await start(graph, { more: [flaky] });
    expect((await run.outcome()).error).toMatchObject({ code: 'INVALID_INPUT', graph: 'flaky', node: 'second' });
    broken = false;
    expect((await (await run.resume()).result()).out).toEqual(['INVALID_INPUT', { log: ['first', 'second'] }]);
    expect(counts).toEqual({ first: 2 });
  });

  test('that an edit leads to does not hold up the edit, and its question can be answered', async () => {
    const review = oneNode((ctx) => ctx.ask('ok', { prompt: 'All right?' }), { name: 'review' });
    const graph = oneNode((ctx, state) => (state.in ? ctx.call(review, {}) : ctx.sleep('nap', '1d')));
    const { run } = await start(graph, { more: [review] });
    await untilStatus(run, 'suspended');
    await run.updateState({ in: true });
    await run.answer((await run.nextQuestion()).id, 'yes');
    expect((await run.result()).out).toEqual({ out: 'yes' });
  });

  test('that loses a race is cancelled when its task ends', async () => {
    const slow = oneNode((ctx) => ctx.sleep('nap', '1d'), { name: 'slow' });
    const graph = oneNode((ctx) => Promise.race([ctx.call(slow, {}), ctx.ask('stop', { prompt: 'Stop?' })]));
    const { client, run } = await start(graph, { more: [slow] });
    await untilWaits(run, 'slow', 'stop', 'nap');
    await run.answer('work-1:stop', 'stop');
    expect((await run.result()).out).toBe('stop');
    expect((await client.run(`${run.id}/work-1:slow`).outcome()).status).toBe('cancelled');
  });
});

describe("a graph's deadline", () => {
  const late = (undone) =>
    oneNode(
      async (ctx) => {
        await ctx.step('book', () => 1);
        await ctx.ask('q', { prompt: 'Go?' });
      },
      { graph: { deadline: 1500 }, compensate: () => void undone.push('book') },
    );

  test('cancels and compensates', async () => {
    const undone = [];
    const { client, run } = await start(late(undone));
    expect(await run.outcome()).toMatchObject({ status: 'cancelled', error: { code: 'DEADLINE_EXCEEDED' } });
    expect(await run.report()).toMatchObject({ status: 'cancelled', deadline: expect.any(Date) });
    expect(undone).toEqual(['book']);
    const listed = async (status) => (await collect(client.list({ status }))).map(({ id }) => id);
    await expect.poll(() => listed('cancelled')).toContain(run.id);
    expect(await listed('failed')).not.toContain(run.id);
  });

  test('in a subgraph fails its parent', async () => {
    expect(await cluster.outcome(around(late([])))).toMatchObject({
      status: 'failed',
      error: { code: 'DEADLINE_EXCEEDED' },
    });
  });

  test('does nothing to a run that ends in time', async () => {
    expect((await cluster.outcome(oneNode(() => 1, { graph: { deadline: '1d' } }))).value.out).toBe(1);
  });
});

test("no worker but a test environment's lets a run's clock be moved", async () => {
  const { run } = await start(oneNode((ctx) => ctx.sleep('nap', '1d')));
  const skipping = cluster.temporal.workflow.getHandle(run.id).executeUpdate('perdure.skip', { args: [1e9] });
  await expect(skipping).rejects.toMatchObject({ cause: { type: 'INVALID_CONFIGURATION' } });
});

describe('a node that waits', () => {
  test('is cancelled when it loses a race, and its question goes', async () => {
    const asked = gate();
    const graph = new StateGraph('g', { state: { by: z.string().optional() } })
      .addNode('asks', async (_state, ctx) => ({ by: await ctx.ask('q', { prompt: 'Who?' }) }), { race: 'r' })
      .addNode('works', () => asked.opened.then(() => ({ by: 'works' })), { race: 'r' })
      .addEdge(START, 'asks')
      .addEdge(START, 'works')
      .compile();
    const { run } = await start(graph);
    await run.nextQuestion();
    asked.open();
    expect(await run.result()).toEqual({ by: 'works' });
    expect((await run.report()).questions).toMatchObject([{ status: 'withdrawn' }]);
  });

  test('can be postponed between its waits, and its error policy applies after them', async () => {
    const everyOther = { onNode: (call, next) => (call.postponed === 0 ? call.postpone(1, 'not yet') : next()) };
    const graph = oneNode(
      async (ctx) => {
        await ctx.sleep('one', 1);
        await ctx.sleep('two', 1);
        throw new Error('broken');
      },
      {
        middleware: [everyOther],
        retry: { maximumAttempts: 2, initialInterval: 1 },
        onError: { value: { out: 'default' } },
      },
    );
    const { run } = await start(graph);
    expect((await run.result()).out).toBe('default');
    expect((await run.report()).nodes).toMatchObject([{ status: 'recovered', attempts: 2, steps: { length: 2 } }]);
  });

  test('on another task queue, with no blob store, gets its long journal from the run', async () => {
    const { counts, count } = tally();
    const taskQueue = randomUUID();
    const graph = oneNode(
      async (ctx) => {
        const parts = [];
        for (const letter of 'abc') parts.push(await ctx.step('part', () => count(letter, letter.repeat(200_000))));
        return [parts.map((part) => part[0]).join(''), await ctx.ask('q', { prompt: 'Go?' })];
      },
      { taskQueue },
    );
    const { run, worker } = await start(graph, { blobs: false });
    await worker([graph], { taskQueue });
    await run.answer((await run.nextQuestion()).id, 'go');
    expect((await run.result()).out).toEqual(['abc', 'go']);
    expect(counts).toEqual({ a: 1, b: 1, c: 1 });
  });

  test('finishes before a pause that was asked for meanwhile begins', async () => {
    const graph = new StateGraph('g', { state: {} })
      .addNode('asks', async (_state, ctx) => void (await ctx.ask('q', { prompt: 'Go?' })))
      .addNode('after', () => ({}))
      .addEdge(START, 'asks')
      .addEdge('asks', 'after')
      .compile();
    const { run } = await start(graph);
    const { id } = await run.nextQuestion();
    await run.pause();
    await run.answer(id, 'go');
    expect(await run.nextPause()).toMatchObject({ next: ['after'] });
  });

  test('in a loop of local nodes keeps each round apart', async () => {
    const graph = new StateGraph('g', { state: { log: append(z.number()) } })
      .addNode(
        'round',
        async ({ log }, ctx) => {
          const n = await ctx.step('count', () => log.length);
          if (n % 4 === 3) await ctx.sleep('nap', 1);
          return { log: [n] };
        },
        { local: true },
      )
      .addEdge(START, 'round')
      .addConditionalEdges('round', ({ log }) => (log.length < 10 ? 'round' : END), ['round', END])
      .compile();
    expect((await cluster.outcome(graph)).value.log).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });
});
