import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { withCells } from '../../../src/platform/storage/store/cells.ts';
import { MIGRATIONS, migrate } from '../../../src/platform/storage/store/schema.ts';
import { collect } from '../../support/cluster.ts';
import { describeEachStore } from '../../support/postgres.ts';
import { open } from './open.ts';

const keysOf = (items) => items.map(({ key }) => key);

describeEachStore((newStore) => {
  test('values arrive as they were put, for another worker too', async () => {
    const location = await newStore();
    const { store } = open(location);
    const values = [
      { at: new Date(5), big: 2n ** 70n, map: new Map([[1, new Set(['a'])]]), bytes: new Uint8Array([0, 255]) },
      { $perdure: 'blob', text: 'constructor __proto__' },
      'nul \0, half \ud800 and 😀',
      null,
      false,
      -0,
      '',
    ];
    for (const [index, value] of values.entries()) await store.put(['n'], `${index}`, value);
    const other = open(location).store;
    expect(await Promise.all(values.map((_, index) => other.get(['n'], `${index}`)))).toEqual(values);
    expect([await other.delete(['n'], '0'), await other.delete(['n'], '0')]).toEqual([true, false]);
    expect(await store.get(['n'], '0')).toBeUndefined();
  });

  test('each tenant, no tenant, and each Temporal namespace sees only its own', async () => {
    const location = await newStore();
    const { of } = open(location);
    const stores = [
      ...[undefined, '', 'null', 'undefined', 'acme', 'ACME', 'acme\0', '%'].map(of),
      open(location, 'other').store,
    ];
    for (const [index, store] of stores.entries()) await store.put([], 'k', `secret ${index}`, { vector: [1, index] });
    await of('nobody').delete([], 'k');
    for (const [index, store] of stores.entries()) {
      const own = [{ value: `secret ${index}` }];
      expect(await store.get([], 'k')).toBe(`secret ${index}`);
      expect(await collect(store.list([]))).toMatchObject(own);
      expect(await store.search([], { text: 'secret' })).toMatchObject(own);
      expect(await store.search([], { vector: [1, 1] })).toMatchObject(own);
    }
  });

  test('a namespace holds those below it and no lookalike', async () => {
    const { store } = open(await newStore());
    const inside = [['a'], ['a', ''], ['a', 'b'], ['a', 'b', 'c'], ['a', 'é']];
    const outside = [[], [''], ['A'], ['a\0'], ['a\x01b'], ['a/b'], ['ab'], ['%'], ['\ud800'], ['\ud801']];
    for (const namespace of [...outside, ...inside.toReversed()]) await store.put(namespace, '"\0', namespace);
    const expected = inside.map((namespace) => ({ namespace, key: '"\0', value: namespace }));
    expect(await collect(store.list(['a']))).toMatchObject(expected);
    expect(await collect(store.list([]))).toHaveLength(15);
    for (const namespace of outside) expect(await store.get(namespace, '"\0')).toEqual(namespace);
  });

  test('a list goes on over pages, while its items are deleted', async () => {
    const { store } = open(await newStore());
    const keys = ['', ...Array.from({ length: 120 }, (_, index) => `${index}`)].sort();
    await Promise.all(keys.map((key) => store.put(['n'], key, key)));
    expect(keysOf(await collect(store.list(['n'], { limit: 55 })))).toEqual(keys.slice(0, 55));
    const deleted = [];
    for await (const { namespace, key } of store.list([])) if (await store.delete(namespace, key)) deleted.push(key);
    expect(deleted).toEqual(keys);
  });

  test('an expired item is gone for every reader, and then from the tables', async () => {
    const location = await newStore();
    const { store } = open(location);
    await store.put([], 'renewed', 'word', { ttl: 1 });
    await store.put([], 'renewed', 'word');
    await store.put([], 'lasting', 'word', { ttl: '2d' });
    await Promise.all(Array.from({ length: 130 }, (_, n) => store.put([], `${n}`, 'word', { ttl: 1, vector: [1] })));
    await expect.poll(async () => keysOf(await collect(store.list([])))).toEqual(['lasting', 'renewed']);
    expect(await store.get([], '0')).toBeUndefined();
    expect(await store.delete([], '1')).toBe(false);
    expect(await store.search([], { vector: [1] })).toEqual([]);
    const [lasting, renewed, ...others] = await store.search([], { text: 'word' });
    expect([+lasting.expiresAt - +lasting.updatedAt, renewed.expiresAt, others]).toEqual([172_800_000, undefined, []]);

    const next = await open(location).backend.database();
    for (const table of ['items', 'words'])
      await expect.poll(() => next.read(`SELECT 1 FROM perdure_${table}`)).toHaveLength(2);
  });

  test("text search ranks by BM25 within the tenant's namespace", async () => {
    const { store, of } = open(await newStore());
    await store.put(['n'], 'both', { title: 'Red', tags: new Set(['fox']) });
    await store.put(['n'], 'common', 'red red car door');
    await store.put(['n', 'deep'], 'none', ['blue', 7, 'sky', 'today']);
    await store.put(['elsewhere'], 'fox', 'fox');
    await of('other').put(['n'], 'fox', 'fox');
    const weight = (holders, times, words) =>
      (Math.log(1 + (3 - holders + 0.5) / (holders + 0.5)) * times * 2.2) / (times + 1.2 * (0.25 + (0.75 * words) / 3));
    expect(await store.search(['n'], { text: 'the red fox' })).toMatchObject([
      { key: 'both', score: expect.closeTo(weight(2, 1, 2) + weight(1, 1, 2), 6) },
      { key: 'common', score: expect.closeTo(weight(2, 2, 4), 6) },
    ]);
    expect(keysOf(await store.search(['n'], { text: 'red fox', limit: 1 }))).toEqual(['both']);
    await store.put(['n'], 'both', 'changed');
    expect(await store.search(['n'], { text: 'fox' })).toEqual([]);
  });

  test('text is words in any case, accent or script, and never syntax', async () => {
    const { store } = open(await newStore());
    const texts = { cafe: 'Le Café de la Straße', tokyo: '東京の請求書', greek: 'ΟΔΟΣ Привет', logic: 'this AND that' };
    for (const [key, text] of Object.entries(texts)) await store.put([], key, text);
    const found = async (text) => keysOf(await store.search([], { text }));
    for (const text of [
      'CAFE',
      'cafe\u0301',
      'strasse',
      '\ufeffcafé\r\n',
      '-café',
      '"café',
      'NOT café',
      '!café:* & (',
    ]) {
      expect(await found(text), text).toEqual(['cafe']);
    }
    expect([await found('請求'), await found('οδός'), await found('AND')]).toEqual([['tokyo'], ['greek'], ['logic']]);
    for (const text of ['', '*', '%', 'caf*', '\0', "o'clock; --", '$1 ?1', 'x'.repeat(9000)]) {
      expect(await found(text), text).toEqual([]);
    }
  });

  test('vector search finds the nearest by cosine, over several pages', async () => {
    const { store } = open(await newStore());
    const at = (angle, length = 1) => [Math.cos(angle) * length, Math.sin(angle) * length];
    await Promise.all(
      Array.from({ length: 520 }, (_, n) => store.put(['v'], `${n}`, n, { vector: at(n / 200, n + 1) })),
    );
    await store.put(['v'], 'plain', 'no vector');
    expect(await store.search(['v'], { vector: new Float32Array(at(99.7 / 200)), limit: 3 })).toMatchObject(
      [100, 99, 101].map((n) => ({ value: n, score: expect.closeTo(Math.cos((n - 99.7) / 200), 6) })),
    );
    await expect(store.search(['v'], { vector: [1, 2, 3] })).rejects.toThrow(/vector of 3 numbers.*has one of 2/);
  });

  test('bad input is refused, and leaves the item as it was', async () => {
    const { store } = open(await newStore());
    await store.put(['n'], 'k', 'kept');
    const refused = [
      [() => store.put('n', 'k', 1), /list of strings/],
      [() => store.put(['n'], 7, 1), /must be a string/],
      [() => store.put(['n'], 'é'.repeat(1024), 1), /2048 bytes/],
      [() => store.put(['n'], 'k', undefined), /use delete/],
      [() => store.put(['n'], 'k', { a: [() => 1] }), /"a\[0\]" is a function/],
      [() => store.put(['n'], 'k', 'x'.repeat(5 * 1024 ** 2)), /4.0 MiB/],
      [() => store.put(['n'], 'k', 1, { tll: 5 }), /no option "tll"/],
      [() => store.put(['n'], 'k', 1, { ttl: 'soon' }), /duration/],
      [() => store.put(['n'], 'k', 1, '1h'), /takes an object/],
      ...[[], [0, 0], [1, Number.NaN], [[1]]].map((vector) => [() => store.put(['n'], 'k', 1, { vector }), /vector/]),
      [() => store.search(['n'], {}), /either/],
      [() => store.search(['n'], { text: 'a', vector: [1] }), /not both/],
      [() => collect(store.list(['n'], { limit: 0 })), /above 0/],
    ];
    for (const [attempt, message] of refused) {
      await expect(attempt()).rejects.toMatchObject({ retryable: false, message: expect.stringMatching(message) });
    }
    expect(await store.get(['n'], 'k')).toBe('kept');
  });

  test('the largest key and value fit', async () => {
    const { store } = open(await newStore());
    const key = randomBytes(1533).toString('base64');
    const value = 'a word, '.repeat(524_287);
    await store.put(['n'], key, value);
    expect((await store.get(['n'], key)) === value).toBe(true);
  });

  test('processes that all start first make one schema and lose no write', async () => {
    const location = await newStore();
    const dist = new URL('../../../dist/platform/storage/store/', import.meta.url);
    const script = `
      const { openBackend } = await import('${dist}open-backend.js');
      const { withCells } = await import('${dist}cells.js');
      const backend = openBackend({ store: process.argv[1] }, { namespace: 'default' });
      const add = async (cells) => cells.set('n', ((await cells.get('n')) ?? 0) + 1, cells.now + 1e6);
      await Promise.all(Array.from({ length: 40 }, () => withCells(backend, 'n', add)));`;
    const child = () => promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, location]);
    await Promise.all([child(), child(), child()]);
    expect(await withCells(open(location).backend, 'n', (cells) => cells.get('n'))).toBe(120);
  });

  test('a migration runs once and whole, and an older Perdure then refuses the store', async () => {
    const location = await newStore();
    const [one, two] = [open(location), open(location)];
    const databases = await Promise.all([one.backend.database(), two.backend.database()]);
    await one.store.put([], 'k', 'kept');
    const addition = 'ALTER TABLE perdure_items ADD COLUMN later TEXT';
    await expect(migrate(databases[0], [...MIGRATIONS, () => [addition, 'NOT SQL']])).rejects.toThrow(/syntax/);
    await Promise.all(databases.map((database) => migrate(database, [...MIGRATIONS, () => [addition]])));
    expect(await databases[1].read('SELECT value, later FROM perdure_items')).toEqual([
      { value: '"kept"', later: null },
    ]);
    await expect(open(location).store.get([], 'k')).rejects.toMatchObject({ code: 'STORE_TOO_NEW', retryable: false });
  });
});
