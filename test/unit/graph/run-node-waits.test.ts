import { defineSignal } from 'perdure';
import { runNode } from 'perdure/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { oneNode, tally } from '../../engine/runs/durable.ts';

const paid = defineSignal('paid', z.object({ amount: z.number() }));
const dropped = defineSignal('dropped', z.string());
const child = oneNode(() => 1, { name: 'child' });
const run = (body, options = {}) => runNode(oneNode(body), 'work', {}, options);
const outOf = async (body, options = {}) => (await run(body, options)).update.out;
const DAY = 86_400_000;

test('runs each step once, and gives the steps and waits in order, with what was emitted and used', async () => {
  const { counts, count } = tally();
  const keys = new Set();
  const { update, steps, emitted, usage } = await run(
    async (ctx) => {
      keys.add(ctx.idempotencyKey);
      ctx.emit('Billing. ');
      await ctx.step('bill', () => {
        ctx.addUsage({ bills: 1 });
        return count('bill', 'B-1');
      });
      const { amount } = await ctx.waitFor(paid);
      await ctx.sleep('nap', '3d');
      const ok = await ctx.ask('ok', { prompt: `${amount}?`, answer: z.boolean() });
      const { out } = await ctx.call(child, { in: amount });
      return ctx.step('ship', () => count('ship', [ok, out]));
    },
    {
      signals: [{ name: 'paid', data: { amount: 4 } }],
      answers: { ok: ({ prompt }) => prompt !== '4?' },
      calls: { child: (input) => ({ out: 2 * input.in }) },
    },
  );
  expect([update.out, counts, emitted, usage]).toEqual([[false, 8], { bill: 1, ship: 1 }, ['Billing. '], { bills: 1 }]);
  expect(keys.size).toBe(1);
  expect(steps.map(({ kind, name, status, value }) => [kind, name, status, value])).toEqual([
    ['step', 'bill', 'completed', 'B-1'],
    ['signal', 'paid', 'completed', { amount: 4 }],
    ['sleep', 'nap', 'completed', undefined],
    ['question', 'ok', 'completed', false],
    ['call', 'child', 'completed', { out: 8 }],
    ['step', 'ship', 'completed', [false, 8]],
  ]);
  expect(Math.round((steps[2].endedAt - steps[2].startedAt) / DAY)).toBe(3);
});

test('takes each signal once, in order and by key, and then times out', async () => {
  const signals = [
    { name: 'paid', data: { amount: 1 }, key: 'other' },
    { name: 'dropped', data: 'why' },
    { name: 'paid', data: { amount: 2 }, key: 'mine' },
  ];
  const next = (ctx) => ctx.waitFor([paid, dropped], { key: 'mine', timeout: '1d' });
  expect(
    await outOf(async (ctx) => [await next(ctx), await next(ctx), (await next(ctx)) ?? 'none'], { signals }),
  ).toEqual([{ name: 'dropped', data: 'why' }, { name: 'paid', data: { amount: 2 } }, 'none']);
});

test('a stand-in wins a race with time, and without one the earliest time does', async () => {
  const race = async (ctx) =>
    Promise.race([
      ctx.ask('ok', { prompt: '?', timeout: '2d' }),
      ctx.sleep('long', '3d').then(() => 'long'),
      ctx.sleep('short', '1d').then(() => 'short'),
    ]);
  expect(await outOf(race, { answers: { ok: 'yes' } })).toBe('yes');
  const { update, steps } = await run(race);
  expect([update.out, steps.map(({ status }) => status)]).toEqual(['short', ['withdrawn', 'withdrawn', 'completed']]);
  expect((await run((ctx) => ctx.ask('ok', { prompt: '?', timeout: '2d' }))).steps[0].status).toBe('timed-out');
});

test("a node can catch a call's failure", async () => {
  const calls = { child: () => Promise.reject(new Error('down')) };
  expect(await outOf((ctx) => ctx.call(child, {}).catch(({ message }) => message), { calls })).toContain('down');
});

test.each([
  [(ctx) => ctx.ask('toString', { prompt: '?' }), '{ answers: { "toString": … } }'],
  [(ctx) => ctx.waitFor(paid), 'one more of "paid" in "signals"'],
  [(ctx) => ctx.call(child, {}), '{ calls: { "child": … } }'],
])('a missing stand-in is an error that no catch hides: %#', async (wait, advice) => {
  await expect(run((ctx) => wait(ctx).catch(() => 'caught'))).rejects.toThrow(`for ever. Give runNode() ${advice}`);
});

test('a loop that polls for what never comes is stopped', async () => {
  const polling = async (ctx) => {
    while (!(await ctx.waitFor(paid, { timeout: '1h' })));
  };
  await expect(run(polling)).rejects.toThrow('after 100 timeouts');
});

test('answers and signals are checked against their schemas', async () => {
  const asking = (ctx) => ctx.ask('n', { prompt: '?', answer: z.string().transform(Number), timeout: '1d' });
  expect(await outOf(asking, { answers: { n: '5' } })).toBe(5);
  await expect(run(asking, { answers: { n: 5 } })).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await expect(run((ctx) => ctx.waitFor(paid), { signals: [{ name: 'paid', data: {} }] })).rejects.toMatchObject({
    code: 'INVALID_SIGNAL',
    message: expect.stringContaining('amount'),
  });
  await expect(run(() => 1, { signals: { paid: {} } })).rejects.toThrow('"signals" must be a list');
});
