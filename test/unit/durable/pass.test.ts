import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { runPass } from '../../../src/activities/durable/durable-context.ts';
import { TaskJournal } from '../../../src/activities/durable/task-journal.ts';
import { DEFAULT_LIMITS } from '../../../src/core/size/limits.ts';

const slept = (name: string) => ({ kind: 'outcome', name, resolution: { kind: 'sleep' } });
/** @param after How long the journal was when the step's pass read it. */
const stepped = (name: string, after = 0) => ({ kind: 'step', name, value: `recorded ${name}`, after });

/** Runs a node's function once on a journal, with no workflow. It gives the result, or the names that the node waits for. */
async function passOf(
  body,
  items: object[] = [],
  { limits = DEFAULT_LIMITS, send = async () => {}, requireLease = async () => {} } = {},
) {
  const taken: string[] = [];
  const request = { step: 1, uid: 'run' };
  const journal = new TaskJournal(request, limits, {
    fetch: async () => [items as never],
    requireLease,
    shrink: async (step) => step,
    send: (steps) => send().then(() => void taken.push(...steps.map(({ name }) => name))),
  });
  const ctx = { node: 'n', stepNumber: 1, signal: new AbortController().signal, log: { warn: vi.fn() } };
  const end = await runPass({ ctx, journal, request } as never, { run: (_input, given) => body(given) } as never, {});
  const outcome = 'value' in end ? end : { ...end, waits: end.waits.map(({ name }) => name) };
  return { ...outcome, taken, warn: ctx.log.warn };
}

const naps = (ctx, ...names: string[]) => names.map((name) => ctx.sleep(name, '1d').then(() => name));

describe('a suspension', () => {
  test('is seen by no catch and no finally, until the wait is over', async () => {
    const seen: string[] = [];
    async function body(ctx) {
      try {
        await ctx.sleep('nap', '1d').finally(() => seen.push('its finally'));
      } catch {
        seen.push('catch');
      } finally {
        seen.push('finally');
      }
    }
    expect(await passOf(body)).toMatchObject({ waits: ['nap'], yielded: false });
    await delay(5);
    expect(seen).toEqual([]);
    await passOf(body, [slept('nap')]);
    expect(seen).toEqual(['its finally', 'finally']);
  });

  test('reaches through async wrappers', async () => {
    const wrapped = async (ctx) => (async () => ({ nap: await ctx.sleep('nap', '1d') }))();
    expect(await passOf(async (ctx) => [await wrapped(ctx)])).toMatchObject({ waits: ['nap'] });
  });

  test('does not come of a wait that is not awaited', async () => {
    async function body(ctx) {
      ctx.sleep('unused', '1d');
      await delay(5);
      return 'done';
    }
    expect(await passOf(body)).toMatchObject({ value: 'done' });
  });

  test('opens a wait that is held for later too', async () => {
    async function body(ctx) {
      const later = ctx.sleep('later', '2d');
      await ctx.sleep('now', '1d');
      await later;
    }
    expect(await passOf(body)).toMatchObject({ waits: ['later', 'now'] });
  });

  test('waits for a step that is running, and for what follows from it', async () => {
    const steps = async (ctx) => [await ctx.step('slow', () => delay(10)), await ctx.step('next', () => 1)];
    const end = await passOf((ctx) => Promise.all([ctx.sleep('nap', '1d'), steps(ctx)]));
    expect(end).toMatchObject({ waits: ['nap'], taken: ['slow', 'next'] });
  });

  test('warns of work outside any step, and lets that take no step', async () => {
    const work = vi.fn();
    const stray = (ctx) => delay(20).then(() => ctx.step('stray', work));
    const { warn } = await passOf((ctx) => Promise.all([ctx.sleep('nap', '1d'), stray(ctx)]));
    await expect.poll(() => warn.mock.calls).toEqual([[expect.stringContaining('outside any step')]]);
    expect(work).not.toHaveBeenCalled();
  });
});

describe('waits that are combined', () => {
  test.each(['all', 'allSettled'])(
    'by Promise.%s are opened together, and each is kept until it is over',
    async (by) => {
      const body = (ctx) => Promise[by](naps(ctx, 'a', 'b', 'c')).then(({ length }) => length);
      expect(await passOf(body)).toMatchObject({ waits: ['a', 'b', 'c'] });
      expect(await passOf(body, [slept('b')])).toMatchObject({ waits: ['a', 'c'] });
      expect(await passOf(body, ['b', 'c', 'a'].map(slept))).toMatchObject({ value: 3 });
    },
  );

  describe.each(['race', 'any'])('by Promise.%s', (by) => {
    test.each([
      ['a', 'b'],
      ['b', 'a'],
    ])('go to %s, which was recorded before %s', async (first, second) => {
      const end = await passOf((ctx) => Promise[by](naps(ctx, 'a', 'b')), [slept(first), slept(second)]);
      expect(end).toMatchObject({ value: first });
    });

    test('leave the loser out of the next suspension', async () => {
      const body = (ctx) => Promise[by](naps(ctx, 'a', 'b')).then((winner) => ctx.sleep(`after-${winner}`, '1d'));
      expect(await passOf(body, [slept('b')])).toMatchObject({ waits: ['after-b'] });
    });
  });

  test('keep a loser that is raced again', async () => {
    async function body(ctx) {
      const [deadline] = naps(ctx, 'deadline');
      while ((await Promise.race([deadline, ...naps(ctx, 'tick')])) === 'tick');
    }
    expect(await passOf(body, [slept('tick'), slept('tick:2')])).toMatchObject({ waits: ['deadline', 'tick:3'] });
  });

  test('keep their order through wrappers of different depths', async () => {
    const deep = (promise, depth: number) => (depth === 0 ? promise : deep((async () => await promise)(), depth - 1));
    const body = (ctx) => Promise.race(naps(ctx, 'shallow', 'deep').map((nap, index) => deep(nap, index * 20)));
    expect(await passOf(body, [slept('deep'), slept('shallow')])).toMatchObject({ value: 'deep' });
  });
});

describe('steps', () => {
  test('that are recorded are given in the order of the journal, and do not run', async () => {
    const work = vi.fn();
    async function body(ctx) {
      const order = [];
      await Promise.all(['a', 'b', 'c'].map(async (name) => order.push(await ctx.step(name, work))));
      return order;
    }
    const end = await passOf(body, [stepped('c'), stepped('a'), stepped('b')]);
    expect(end).toMatchObject({ value: ['recorded c', 'recorded a', 'recorded b'], taken: [] });
    expect(work).not.toHaveBeenCalled();
  });

  test.each([
    [0, 'recorded work'],
    [1, 'nap'],
  ])('beat an outcome only if their pass had not seen it (it had seen %i)', async (after, winner) => {
    const body = (ctx) => Promise.race([...naps(ctx, 'nap'), ctx.step('work', () => 'again')]);
    expect(await passOf(body, [slept('nap'), stepped('work', after)])).toMatchObject({ value: winner });
  });

  test('of one name are counted', async () => {
    const body = async (ctx) => [await ctx.step('a', () => 'new'), await ctx.step('a', () => 'new')];
    expect(await passOf(body, [stepped('a')])).toMatchObject({ value: ['recorded a', 'new'], taken: ['a:2'] });
  });

  test('that throw are not recorded, and can be caught', async () => {
    const body = (ctx) => ctx.step('a', () => Promise.reject(new Error('no'))).catch(({ message }) => message);
    expect(await passOf(body)).toMatchObject({ value: 'no', taken: [] });
  });

  test('that are still running when the node returns are recorded first', async () => {
    const body = (ctx) => Promise.race([ctx.step('slow', () => delay(10, 'slow')), ctx.step('quick', () => 'quick')]);
    expect(await passOf(body)).toMatchObject({ value: 'quick', taken: ['quick', 'slow'] });
  });

  test('are left for the next pass once this one has had its share of history', async () => {
    async function body(ctx) {
      for (;;) await ctx.step('a', () => 1);
    }
    const end = await passOf(body, [], { limits: { ...DEFAULT_LIMITS, partEvents: 40 } });
    expect(end).toMatchObject({ waits: [], yielded: true, taken: { length: 10 } });
  });

  test.each([
    ['at once', (steps) => Promise.allSettled(steps.map((take) => take()))],
    ['in turn', (steps) => steps.reduce((before, take) => before.then(take).catch(() => {}), Promise.resolve())],
  ])('that throw %s use none of the room, so that each pass gets further', async (_how, takeAll) => {
    const work = (n: number) => () => (n < 15 ? Promise.reject(new Error('down')) : n);
    const body = (ctx) => takeAll(Array.from({ length: 30 }, (_, n) => () => ctx.step(`${n}`, work(n))));
    const end = await passOf(body, [], { limits: { ...DEFAULT_LIMITS, partEvents: 40 } });
    expect(end).toMatchObject({ yielded: true, taken: Array.from({ length: 10 }, (_, n) => `${n + 15}`) });
  });

  test('do not begin once the task may have gone to another worker', async () => {
    const work = vi.fn();
    const requireLease = vi.fn().mockResolvedValueOnce(undefined).mockRejectedValue(new Error('replaced'));
    const body = (ctx) => ctx.step('a', work).then(() => ctx.step('b', work));
    await expect(passOf(body, [], { requireLease })).rejects.toThrow('replaced');
    expect(work).toHaveBeenCalledOnce();
  });

  test.each([
    ['cannot be recorded', [], 'cut off'],
    ['were recorded as something else', [slept('a')], '"a" was recorded as a sleep'],
  ])('that %s end the pass past any catch', async (_why, items, message) => {
    const caught = vi.fn();
    const send = () => Promise.reject(new Error('cut off'));
    await expect(passOf((ctx) => ctx.step('a', () => 1).catch(caught), items, { send })).rejects.toThrow(message);
    expect(caught).not.toHaveBeenCalled();
  });
});

test('a task may not have more than 500 waits open', async () => {
  const many = (count: number) => (ctx) => Promise.all(naps(ctx, ...Array(count).fill('nap')));
  expect(await passOf(many(500))).toMatchObject({ waits: { length: 500 } });
  await expect(passOf(many(501))).rejects.toThrow('500 waits open at once');
});
