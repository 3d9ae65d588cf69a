import { PerdureError } from 'perdure';
import { expect, test } from 'vitest';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';
import { loop, loopsOn, quickly, upTo } from './local-loops.ts';

const cluster = useCluster();
const { start, markersOf, sharedSteps } = loopsOn(cluster);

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
