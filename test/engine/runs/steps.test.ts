import { setTimeout as sleep } from 'node:timers/promises';
import { append, END, PerdureError, START, StateGraph, send } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { payloadsIn } from '../../../src/client/cleanup/references.ts';
import { aborted, activitiesIn, collect, gate, useCluster } from '../../support/cluster.ts';
import { around, oneNode, quickly, tally, untilStatus } from './durable.ts';

const cluster = useCluster();

describe.each([
  ['an ordinary node', {}],
  ['a local node', { local: true }],
])('in %s', (_name, options) => {
  test('a step runs once, and gives the same value in every pass', async () => {
    const { counts, count } = tally();
    const seen = [];
    const graph = oneNode(async (ctx) => {
      seen.push(await ctx.step('make', () => count('make', { at: new Date(5), n: 1n, none: undefined })));
      await ctx.sleep('nap', 1);
      return [await ctx.step('make', () => count('again')), seen.length];
    }, options);
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, {});
    expect((await run.result()).out).toEqual([undefined, 2]);
    expect(counts).toEqual({ make: 1, again: 1 });
    expect(seen).toStrictEqual([0, 1].map(() => ({ at: new Date(5), n: 1n })));
    expect((await run.report()).nodes).toMatchObject([
      {
        status: 'completed',
        attempts: 1,
        steps: [
          { kind: 'step', name: 'make', status: 'completed', value: { n: 1n } },
          { kind: 'sleep', name: 'nap', status: 'completed' },
          { kind: 'step', name: 'make' },
        ],
      },
    ]);
  });

  test('what steps emit, use and annotate counts once', async () => {
    const graph = oneNode(async (ctx) => {
      ctx.emit('a');
      await ctx.step('one', () => {
        ctx.emit('b');
        ctx.addUsage({ tokens: 3 });
        ctx.annotate({ apiKey: 'hush', model: 'm' });
      });
      await ctx.sleep('nap', 1);
      ctx.emit('c');
    }, options);
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, {});
    const events = await collect(run.events());
    expect(events.map(({ text = '' }) => text).join('')).toBe('abc');
    expect(events.map(({ type }) => type).filter((type) => type !== 'text')).toEqual([
      'node-started',
      'step-finished',
      'wait-started',
      'wait-ended',
      'node-finished',
      'end',
    ]);
    expect(await run.report()).toMatchObject({ usage: { tokens: 3 }, nodes: [{ metadata: { model: 'm' } }] });
    const stored = [...payloadsIn(await cluster.histories(run.id))]
      .map(({ data }) => Buffer.from(data).toString())
      .join();
    expect(stored).toContain('apiKey');
    expect(stored).not.toContain('hush');
  });
});

test('a retry goes on after the last recorded step, and each step keeps a key of its own', async () => {
  const keys = [];
  const graph = oneNode(async (ctx) => {
    for (const index of [0, 1, 2]) {
      await ctx.step('pay', ({ idempotencyKey }) => {
        keys.push([index, idempotencyKey]);
        if (index === 1 && ctx.attempt === 1) throw new Error('flaky');
      });
    }
    return ctx.attempt;
  }, quickly);
  expect((await cluster.outcome(graph)).value.out).toBe(2);
  expect(keys.map(([index]) => index)).toEqual([0, 1, 1, 2]);
  expect(keys[1][1]).toBe(keys[2][1]);
  expect(new Set(keys.map(([, key]) => key)).size).toBe(3);
});

test('steps run at once, and one that fails lets the others be recorded', async () => {
  const { counts, count } = tally();
  const failed = gate();
  const graph = oneNode(
    (ctx) =>
      Promise.all([
        ctx.step('slow', () => failed.opened.then(() => sleep(50)).then(() => count('slow', 's'))),
        ctx.step('flaky', () => {
          failed.open();
          if (ctx.attempt === 1) throw new Error('flaky');
          return 'f';
        }),
      ]),
    quickly,
  );
  expect((await cluster.outcome(graph)).value.out).toEqual(['s', 'f']);
  expect(counts).toEqual({ slow: 1 });
});

test('branches that share names get their own values back, whichever was quicker', async () => {
  const graph = oneNode(async (ctx) => {
    const results = await Promise.all(
      [60, 1, 30].map(async (delay) => {
        const first = await ctx.step('first', () => sleep(delay, delay));
        return [first, await ctx.step('second', () => delay)];
      }),
    );
    await ctx.sleep('nap', 1);
    return results;
  });
  expect((await cluster.outcome(graph)).value.out).toEqual([60, 1, 30].map((delay) => [delay, delay]));
});

test('an attempt that was replaced does not go on with its own value', async () => {
  const [late, wentOn] = [gate(), []];
  const graph = oneNode(
    async (ctx) => {
      const value = await ctx.step('pick', () => (ctx.attempt === 1 ? late.opened.then(() => 'late') : 'second'));
      wentOn.push(value);
      late.open();
      await ctx.step('linger', () => sleep(300));
      await ctx.sleep('nap', 1);
      return value;
    },
    { timeout: '1500ms', ...quickly },
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  expect((await run.result()).out).toBe('second');
  expect(wentOn).not.toContain('late');
  expect((await run.report()).nodes[0].steps.filter(({ name }) => name === 'pick')).toMatchObject([
    { value: 'second' },
  ]);
});

test('a long loop of steps continues as new, with large values in the blob store and under encryption', async () => {
  const { counts, count } = tally();
  const graph = oneNode(async (ctx) => {
    let length = 0;
    for (let index = 0; index < 60; index++) {
      length += (await ctx.step('page', () => count(index, 'x'.repeat(index === 7 ? 3_000_000 : 400)))).length;
    }
    return length;
  });
  const encryptionKey = Buffer.alloc(32, 7).toString('base64');
  const { client } = await cluster.serve(graph, { limits: { partEvents: 20 }, encryptionKey });
  const run = await client.start(graph, {});
  expect((await run.result()).out).toBe(59 * 400 + 3_000_000);
  expect(Object.values(counts)).toEqual(Array(60).fill(1));
  const {
    events: [began],
  } = await cluster.temporal.workflow.getHandle(run.id).fetchHistory();
  expect(began.workflowExecutionStartedEventAttributes.continuedExecutionRunId).toBeTruthy();
  expect((await run.report()).nodes).toMatchObject([{ attempts: 1, steps: { length: 60 } }]);

  const events = await collect(run.events());
  expect(events.filter(({ type }) => type === 'step-finished')).toHaveLength(60);
  expect(await collect(run.events({ after: events[30].cursor }))).toHaveLength(events.length - 31);
});

test('a cursor can point between the events of one entry', async () => {
  const graph = oneNode(
    async (ctx) => {
      await Promise.all([1, 2, 3].map((n) => ctx.step('s', () => n)));
      await Promise.all([ctx.sleep('a', 1), ctx.sleep('b', 1)]);
      await Promise.all([4, 5].map((n) => ctx.step('s', () => n)));
    },
    { local: true },
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const events = await collect(run.events());
  expect(events).toHaveLength(12);
  for (const [index, { cursor }] of events.entries()) {
    expect(await collect(run.events({ after: cursor }))).toEqual(events.slice(index + 1));
  }
});

test('a node that takes no step costs no more when it is retried', async () => {
  const graph = oneNode((ctx) => (ctx.attempt === 1 ? Promise.reject(new Error('flaky')) : 1), quickly);
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await run.result();
  const histories = await cluster.histories(run.id);
  expect(activitiesIn(histories)).toEqual(['g.work']);
  expect(histories[0].events.filter((event) => event.workflowExecutionSignaledEventAttributes)).toEqual([]);
});

test('each send has steps of its own', async () => {
  const graph = new StateGraph('g', { state: { got: append(z.number()) } })
    .addNode(
      'each',
      async ({ n }, ctx) => {
        const doubled = await ctx.step('double', () => 2 * n);
        await ctx.sleep('nap', 1);
        return { got: [doubled] };
      },
      { input: z.object({ n: z.number() }) },
    )
    .addConditionalEdges(START, () => [1, 2, 3, 4, 5, 6].map((n) => send('each', { n })), ['each'])
    .compile();
  const { client } = await cluster.serve(graph, { limits: { partEvents: 15 } });
  expect(await (await client.start(graph, {})).result()).toEqual({ got: [2, 4, 6, 8, 10, 12] });
});

describe('a deploy', () => {
  const asking = (before) =>
    oneNode(async (ctx) => {
      const got = await before(ctx);
      return [got, await ctx.ask('go', { prompt: 'Go?' })];
    });

  async function across(older, newer) {
    const { client, first, worker } = await cluster.serve(older);
    const run = await client.start(older, {});
    const { id } = await run.nextQuestion();
    await first.shutdown();
    expect((await client.check([newer])).stranded).toEqual([]);
    await worker([newer]);
    await run.answer(id, 'yes');
    return run;
  }

  test('may add and remove steps', async () => {
    const run = await across(
      asking(async (ctx) => [await ctx.step('gone', () => 0), await ctx.step('kept', () => 'old')]),
      asking(async (ctx) => [await ctx.step('added', () => 1), await ctx.step('kept', () => 'new')]),
    );
    expect((await run.result()).out).toEqual([[1, 'old'], 'yes']);
  });

  test('may not bring a name back as another kind, even inside a try', async () => {
    const run = await across(
      asking((ctx) => ctx.step('x', () => 0)),
      asking((ctx) => ctx.sleep('x', 1).catch(() => 'caught')),
    );
    expect((await run.outcome()).error).toMatchObject({
      code: 'STEP_MISMATCH',
      message: expect.stringContaining('"x" was recorded as a step, and is now a sleep'),
    });
  });
});

describe('a node that is halfway', () => {
  const booking = (undone, rest) =>
    oneNode(
      async (ctx) => {
        await ctx.step('book', () => 'seat 7');
        return rest(ctx);
      },
      { compensate: (_state, { steps, update }) => void undone.push({ steps, update }), ...quickly },
    );

  test.each([
    ['asleep', (ctx) => ctx.sleep('nap', '1d'), 'suspended'],
    ['in a step', (ctx) => ctx.step('hang', ({ signal }) => aborted(signal)), 'running'],
  ])('is compensated with its steps when cancelled %s', async (_name, rest, status) => {
    const undone = [];
    const graph = around(booking(undone, rest));
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, {});
    for await (const { type } of run.events()) if (type === 'step-finished') break;
    await untilStatus(run, status);
    await run.cancel();
    expect((await run.outcome()).status).toBe('cancelled');
    expect(undone).toEqual([{ steps: { book: 'seat 7' }, update: {} }]);
  });

  test('is compensated when it fails, and not when it has recorded nothing', async () => {
    const undone = [];
    const refuse = () => Promise.reject(new PerdureError('INVALID_INPUT', 'no'));
    expect((await cluster.outcome(booking(undone, refuse))).status).toBe('failed');
    await cluster.outcome(oneNode((ctx) => ctx.step('book', refuse), { compensate: () => void undone.push('never') }));
    expect(undone).toEqual([{ steps: { book: 'seat 7' }, update: {} }]);
  });

  test('is resumed with its steps, and forked without them', async () => {
    const { counts, count } = tally();
    let broken = true;
    const graph = oneNode(async (ctx) => {
      await ctx.step('book', () => count('book'));
      await ctx.sleep('nap', 1);
      if (broken) throw new PerdureError('INVALID_INPUT', 'no');
      return 'done';
    });
    const { client } = await cluster.serve(graph);
    const run = await client.start(graph, {});
    expect((await run.outcome()).status).toBe('failed');
    broken = false;
    expect((await (await run.resume()).result()).out).toBe('done');
    expect(counts).toEqual({ book: 1 });
    const [first] = await run.checkpoints();
    expect((await (await run.fork(first.id)).result()).out).toBe('done');
    expect(counts).toEqual({ book: 2 });
  });
});

describe('a mistake', () => {
  test.each([
    [(ctx) => ctx.step('', () => 1), 'ctx.step(): "name" must be one line'],
    [(ctx) => ctx.step('x'), 'ctx.step() needs "work"'],
    [(ctx) => ctx.step('x', () => new URL('http://a')), 'is an instance of URL, which cannot be stored'],
    [(ctx) => ctx.step('x', () => ctx.sleep('nap', 1)), 'ctx.sleep() cannot be called inside a step'],
    [(ctx) => ctx.sleep('nap', 'soon'), '"until" must be a duration'],
    [(ctx) => ctx.ask('q', { promt: 'Go?' }), 'Did you mean "prompt"?'],
    [
      (ctx) =>
        ctx.call(
          oneNode(() => 1, { name: 'other' }),
          {},
        ),
      'calls graph "other", which this worker does not serve',
    ],
    [(ctx) => Promise.all(Array.from({ length: 501 }, () => ctx.sleep('n', '1d'))), 'can have 500 waits open'],
  ])('is named, and not retried: %#', async (body, words) => {
    const { error } = await cluster.outcome(oneNode(body));
    expect(error).toMatchObject({ message: expect.stringContaining(words), attempt: 1 });
  });

  test.each([
    ['step', (ctx) => ctx.step('x', () => END)],
    ['sleep', (ctx) => ctx.sleep('x', 1)],
  ])('in a router says where ctx.%s works', async (method, route) => {
    const graph = new StateGraph('g', { state: {} })
      .addNode('a', () => ({}))
      .addEdge(START, 'a')
      .addConditionalEdges('a', (_state, ctx) => route(ctx), [END])
      .compile();
    expect((await cluster.outcome(graph)).error.message).toContain(`ctx.${method}() works only in a function node's`);
  });
});

test('ctx.step is still the number that released programs read', async () => {
  const seen = [];
  const helper = (given) => ({
    sum: given.step + 1,
    text: `${given.step}`,
    json: JSON.stringify([given.step]),
    bare: given.step,
  });
  const graph = new StateGraph('g', {
    state: {
      direct: z.number().optional(),
      helped: z.object({ sum: z.number(), text: z.string(), json: z.string(), bare: z.number() }).optional(),
    },
    middleware: [{ onNode: ({ ctx }, next) => next().finally(() => seen.push(ctx.step)) }],
  })
    .addNode('direct', (_state, ctx) => ({ direct: ctx.step === 1 ? ctx.step : -1 }))
    .addNode('helped', (_state, ctx) => ({ helped: helper(ctx) }))
    .addEdge(START, 'direct')
    .addEdge('direct', 'helped')
    .addConditionalEdges('helped', (_state, ctx) => (seen.push(ctx.step) ? END : END), [END])
    .compile();
  expect((await cluster.outcome(graph)).value).toEqual({
    direct: 1,
    helped: { sum: 3, text: '2', json: '[2]', bare: 2 },
  });
  expect(seen).toEqual([1, 2, 2]);
});
