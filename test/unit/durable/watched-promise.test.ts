import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Watcher } from '../../../src/activities/durable/watched-promise.ts';

function watched() {
  const settle = { resolve(_value?: unknown) {}, reject(_error: unknown) {} };
  const promise = new Promise((resolve, reject) => Object.assign(settle, { resolve, reject }));
  const onUse = vi.fn();
  const watcher = new Watcher(promise, onUse);
  async function state(): Promise<string> {
    await nextTurn();
    return watcher.awaited ? 'awaited' : watcher.lost ? 'lost' : 'unused';
  }
  return { promise, ...settle, onUse, state };
}

type Use = (promise: Promise<unknown>, other?: Promise<unknown>) => unknown;
const ignore = () => {};

test('a promise that is only held is neither awaited nor lost', async () => {
  const { state, onUse } = watched();
  expect(await state()).toBe('unused');
  expect(onUse).not.toHaveBeenCalled();
});

test.each<[string, Use]>([
  ['await', async (promise) => void (await promise)],
  ['a return from an async function', async (promise) => promise],
  ['then', (promise) => promise.then(ignore)],
  ['catch', (promise) => promise.catch(ignore)],
  ['finally', (promise) => promise.finally(ignore)],
  ['Promise.all', (promise) => Promise.all([promise, 1])],
  ['Promise.allSettled', (promise) => Promise.allSettled([promise, Promise.reject(new Error('no'))])],
  ['Promise.any, after a rejection', (promise) => Promise.any([Promise.reject(new Error('no')), promise])],
  ['Promise.race', (promise) => Promise.race([promise, new Promise(ignore)])],
])('%s awaits it', async (_name, use) => {
  const { promise, state, onUse } = watched();
  use(promise);
  expect(await state()).toBe('awaited');
  expect(onUse).toHaveBeenCalled();
});

test.each<[string, 'resolve' | 'reject', string, Use]>([
  ['Promise.race', 'resolve', 'lost', (a, b) => Promise.race([a, b])],
  ['Promise.race', 'reject', 'lost', (a, b) => Promise.race([a, b])],
  ['Promise.any', 'resolve', 'lost', (a, b) => Promise.any([a, b])],
  ['Promise.any', 'reject', 'awaited', (a, b) => Promise.any([a, b])],
  ['Promise.all', 'resolve', 'awaited', (a, b) => Promise.all([a, b])],
  ['Promise.all', 'reject', 'lost', (a, b) => Promise.all([a, b])],
  ['Promise.allSettled', 'resolve', 'awaited', (a, b) => Promise.allSettled([a, b])],
  ['Promise.allSettled', 'reject', 'awaited', (a, b) => Promise.allSettled([a, b])],
  ['a race of their thens', 'resolve', 'lost', (a, b) => Promise.race([a.then(ignore), b.then(ignore)])],
  ['a race of their catches', 'resolve', 'lost', (a, b) => Promise.race([a.catch(ignore), b.catch(ignore)])],
  ['a race of their finallys', 'resolve', 'lost', (a, b) => Promise.race([a.finally(ignore), b.finally(ignore)])],
  // The wrapper goes on after the race, as it would in a process that stayed.
  ['a race of async wrappers', 'resolve', 'awaited', (a, b) => Promise.race([a, b].map(async (one) => await one))],
])('in %s, when the other is made to %s, it is %s', async (_name, how, expected, use) => {
  const [one, other] = [watched(), watched()];
  (use(one.promise, other.promise) as Promise<unknown>).catch(ignore);
  expect(await one.state()).toBe('awaited');
  other[how](new Error('no'));
  expect(await one.state()).toBe(expected);
});

test('a loser is awaited again by the next race that it is in', async () => {
  const [one, other] = [watched(), watched()];
  other.resolve();
  await Promise.race([one.promise, other.promise]);
  expect(await one.state()).toBe('lost');
  void Promise.race([one.promise, watched().promise]);
  expect(await one.state()).toBe('awaited');
});

test('one race that ends does not end another', async () => {
  const [one, other] = [watched(), watched()];
  void Promise.race([one.promise, watched().promise]);
  other.resolve();
  await Promise.race([one.promise, other.promise]);
  expect(await one.state()).toBe('awaited');
});

test('it is still a plain promise, whose failure can be caught late', async () => {
  const [kept, failed] = [watched(), watched()];
  kept.resolve(1);
  failed.reject(new Error('late'));
  await nextTurn();
  expect(Promise.resolve(kept.promise)).toBe(kept.promise);
  expect(await kept.promise.then((value) => [value]).finally(ignore)).toEqual([1]);
  await expect(failed.promise).rejects.toThrow('late');
});
