import { setTimeout as sleep } from 'node:timers/promises';
import { append, command, END, merge, PerdureError, reduce, START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, activitiesIn, collect, gate, useCluster } from '../../support/cluster.ts';
import { seeded } from '../../support/random.ts';

const cluster = useCluster();
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const quickly = { initialInterval: 1 };

/** `a` and `b` take turns for `steps` steps, and log each step's number. */
function loop(work, { a = {}, b = a, ...compile } = {}) {
  const node = async (state, ctx) => ({ log: [ctx.step], ...(await work(state, ctx)) });
  const orEnd = (next) => (state) => (state.log.length < state.steps ? next : END);
  const state = { steps: z.number(), log: append(z.number()), text: z.string().optional() };
  return new StateGraph('g', { state })
    .addNode('a', node, { local: true, ...a })
    .addNode('b', node, { local: true, ...b })
    .addEdge(START, 'a')
    .addConditionalEdges('a', orEnd('b'), ['b', END])
    .addConditionalEdges('b', orEnd('a'), ['a', END])
    .compile(compile);
}

async function start(graph, steps, { maxSteps, ...options } = {}) {
  return (await cluster.serve(graph, options)).client.start(graph, { steps }, { maxSteps });
}

/** The type and result of each local activity that ran a node. */
async function markersOf(run) {
  const read = (payloads) => payloads && JSON.parse(Buffer.from(payloads.payloads[0].data).toString());
  return (await cluster.histories(run.id))
    .flatMap(({ events }) => events.flatMap((event) => event.markerRecordedEventAttributes?.details ?? []))
    .map(({ data, result }) => ({ type: read(data).activity_type, result: read(result) }))
    .filter(({ type }) => !type.includes('__'));
}
const sharedSteps = async (run) => (await markersOf(run)).filter(({ result }) => result?.entries?.length > 1);

test('a loop of local nodes shares activities once each node has had its own, and reads as single steps', async () => {
  const keys = [];
  const run = await start(
    loop((_state, ctx) => {
      keys.push(ctx.idempotencyKey);
      ctx.emit(`${ctx.step} `);
      ctx.addUsage({ turns: 1 });
      expect(ctx.usage.turns ?? 0).toBe(ctx.step - 1);
    }),
    100,
  );
  expect((await run.result()).log).toEqual(upTo(100));
  const markers = await markersOf(run);
  expect(markers.slice(0, 3).map(({ type, result }) => `${type} ${result.kind}`)).toEqual([
    'g.a finished',
    'g.b finished',
    'g.a streak',
  ]);
  expect(markers.length).toBeLessThan(100);
  expect([keys.length, new Set(keys).size]).toEqual([100, 100]);
  const report = await run.report();
  expect(report.usage).toEqual({ turns: 100 });
  expect(report.nodes.map(({ step, node }) => [step, node])).toEqual(upTo(100).map((n) => [n, n % 2 ? 'a' : 'b']));
  const texts = (await collect(run.events())).filter(({ type }) => type === 'text');
  expect(texts.map(({ text }) => Number(text))).toEqual(upTo(100));
  expect((await run.state((await run.checkpoints())[42].id)).log).toEqual(upTo(42));
});

test('no node runs past maxSteps', async () => {
  const steps = [];
  const run = await start(
    loop((_state, ctx) => void steps.push(ctx.step)),
    100,
    { maxSteps: 17 },
  );
  expect((await run.outcome()).error.code).toBe('STEP_LIMIT');
  expect(steps).toEqual(upTo(17));
});

test.each([{}, { partEvents: 5, inlineState: 0 }])(
  'a failure in a shared activity costs its own node one attempt, and repeats no other (limits %j)',
  async (limits) => {
    const tries = [];
    const work = (_state, { step, attempt }) => {
      tries.push([step, attempt]);
      if (step % 3 === 0 && attempt === 1) throw new Error('Not yet.');
    };
    const run = await start(loop(work, { a: { retry: quickly } }), 45, { limits });
    expect((await run.result()).log).toEqual(upTo(45));
    expect(tries).toEqual(upTo(45).flatMap((step) => upTo(step % 3 ? 1 : 2).map((attempt) => [step, attempt])));
    expect((await markersOf(run)).some(({ result }) => result?.failed)).toBe(true);
  },
);

test('a final failure names its own node, keeps the steps before it, and resume() goes on from it', async () => {
  const steps = [];
  let broken = true;
  const work = (_state, { step }) => {
    steps.push(step);
    if (step === 12 && broken) throw new PerdureError('OUT_OF_STOCK', 'None left.');
  };
  const run = await start(loop(work), 20);
  expect((await run.outcome()).error).toMatchObject({ code: 'OUT_OF_STOCK', node: 'b', step: 12, attempt: 1 });
  expect((await run.report()).nodes.at(-1)).toMatchObject({ node: 'b', step: 12, status: 'failed' });
  broken = false;
  expect((await (await run.resume()).result()).log).toEqual(upTo(20));
  expect(steps).toEqual([...upTo(12), ...upTo(20).slice(11)]);
});

test('a step that hangs has its own timeout and attempts, and the steps before it are not repeated', async () => {
  const steps = [];
  const work = (_state, { step }) => (steps.push(step) >= 9 ? new Promise(() => {}) : undefined);
  const run = await start(loop(work, { a: { retry: quickly } }), 20, { limits: { timeout: 2000 } });
  expect((await run.outcome()).error).toMatchObject({ code: 'NODE_TIMEOUT', node: 'a', step: 9 });
  expect(steps).toEqual([...upTo(9), 9, 9]);
});

test('an edit that arrives while a step is failing does not undo the failure', async () => {
  const steps = [];
  const reached = gate();
  const work = async (_state, { step }) => {
    if (steps.push(step) < 6) return;
    reached.open();
    // A workflow hears of nothing until its local activity has run for 8 s.
    await sleep(9500);
    throw new PerdureError('OUT_OF_STOCK', 'None left.');
  };
  const run = await start(loop(work), 20);
  await reached.opened;
  await expect(run.updateState({ text: 'late' })).rejects.toMatchObject({ code: 'RUN_ENDED' });
  expect((await run.outcome()).error).toMatchObject({ code: 'OUT_OF_STOCK', step: 6 });
  expect(steps).toEqual(upTo(6));
});

test.each([
  ['a timeout', { a: { timeout: '1m' } }],
  ['different retries', { a: { retry: quickly }, b: {} }],
  ['an ordinary node between them', { a: {}, b: { local: false } }],
])('nodes with %s have an activity for each step', async (_what, options) => {
  const run = await start(
    loop(() => {}, options),
    10,
  );
  expect((await run.result()).log).toEqual(upTo(10));
  expect(await sharedSteps(run)).toEqual([]);
});

test('a breakpoint stops each round of a loop', async () => {
  const run = await start(
    loop(() => {}, { interruptBefore: ['b'] }),
    7,
  );
  for (const step of [2, 4, 6]) {
    await expect.poll(async () => (await run.nextPause()).step).toBe(step);
    await run.resume();
  }
  expect((await run.result()).log).toEqual(upTo(7));
});

test('a cancellation undoes the steps that shared the cancelled activity', async () => {
  const undone = [];
  const reached = gate();
  const work = (_state, { step, signal }) => {
    if (step < 8) return;
    reached.open();
    return aborted(signal);
  };
  const run = await start(loop(work, { a: { compensate: ({ log }) => void undone.push(log.length) } }), 20);
  await reached.opened;
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  expect((await run.state()).log).toEqual(upTo(7));
  expect(undone).toHaveLength(7);
});

test.each([undefined, false])('large results follow small ones (blobs: %s)', async (blobs) => {
  const sizes = { 6: 2_092_700, 7: 1, 9: 300_000 };
  const graph = loop((_state, { step }) => step in sizes && { text: 'x'.repeat(sizes[step]) });
  const run = await start(graph, 14, blobs === false ? { blobs } : {});
  expect(await run.result()).toEqual({ steps: 14, log: upTo(14), text: 'x'.repeat(300_000) });
});

/** Nodes that write every kind of channel from what they see, and go on by command: alone, together, or by send. */
function randomGraph(seed: number, options) {
  const names = ['a', 'b', 'c', 'late'];
  const state = {
    log: append(z.string()),
    total: sum(),
    seen: merge(z.number()),
    folded: reduce(z.number(), (a, b) => (a * 31 + b) % 9973, 0),
  };
  const builder = new StateGraph(`g${seed}-${Object.keys(options).length}`, { state }).addEdge(START, 'a');
  for (const name of names) {
    const node = ({ total, folded }, { step, context, errors, addContext }) => {
      const random = seeded(seed * 1000 + step * 10 + name.charCodeAt(0));
      if (step < 25 && name !== 'c' && random.chance(0.05)) throw new PerdureError('REFUSED', `At ${step}.`);
      if (random.chance(0.2)) addContext({ [name]: step });
      const update = {
        log: [`${name} ${total} ${folded} ${JSON.stringify(context)} ${errors.map(({ message }) => message)}`],
        total: step,
        seen: { [name]: step },
        folded: random.chance(0.1) ? step : undefined,
      };
      const one = random.chance(0.05) ? send('b', { total: 0 }) : random.pick(names.slice(0, 3));
      return command({ update, goto: step > 25 ? END : random.chance(0.1) ? [one, random.pick(names)] : one });
    };
    const onError = name === 'c' ? undefined : { goto: 'c' };
    builder.addNode(name, node, { ends: [...names, END], defer: name === 'late', onError, ...options });
  }
  return builder.compile();
}

test('seeded random loops give the same result in shared activities as in one for each step', async () => {
  const pairs = upTo(12).map((seed) =>
    [{}, { timeout: '1m' }].map((more) => randomGraph(seed, { local: true, ...more })),
  );
  const { client } = await cluster.serve(pairs.flat(), { limits: { inlineState: 200, inlineValue: 1000 } });
  let shared = 0;
  for (const pair of pairs) {
    const [streaked, apart] = await Promise.all(pair.map((graph) => client.start(graph, {})));
    expect(await streaked.result()).toEqual(await apart.result());
    expect(activitiesIn(await cluster.histories(streaked.id)).filter((type) => !type.includes('__'))).toEqual([]);
    shared += (await sharedSteps(streaked)).length;
  }
  expect(shared).toBeGreaterThan(0);
});
