import { APICallError } from 'ai';
import { MockEmbeddingModelV3 } from 'ai/test';
import { memoryTools } from 'perdure/agents';
import { testStore } from 'perdure/testing';
import { expect, test, vi } from 'vitest';

test('a memory is read by its key, and found by the words of its key or text', async () => {
  const [read, write, search] = memoryTools('team');
  const ctx = { store: testStore() };
  await write.call({ key: 'favourite colour', text: 'red' }, ctx);
  await write.call({ key: 'favourite colour', text: 'blue' }, ctx);
  await ctx.store.put(['team'], 'size', { people: 4 });
  expect(await read.call({ key: 'favourite colour' }, ctx)).toBe('blue');
  expect(await read.call({ key: 'size' }, ctx)).toEqual({ people: 4 });
  expect(await read.call({ key: 'food' }, ctx)).toBe('Nothing is remembered under "food".');
  for (const query of ['colour', 'Blue?'])
    expect(await search.call({ query }, ctx)).toEqual([{ key: 'favourite colour', text: 'blue' }]);
  expect(await search.call({ query: 'red' }, ctx)).toEqual([]);
});

test("a shared namespace does not show the users' own below it", async () => {
  const [, writeOwn] = memoryTools(({ userId }) => ['team', userId], { prefix: 'own_', ttl: '1d' });
  const [, write, search] = memoryTools('team');
  const store = testStore();
  await writeOwn.call({ key: 'tea', text: 'tea tea' }, { store, context: { userId: 'ann' } });
  await write.call({ key: 'kitchen', text: 'There is some tea on the shelf.' }, { store });
  expect(await search.call({ query: 'tea', limit: 1 }, { store })).toMatchObject([{ key: 'kitchen' }]);
  expect(await store.search(['team', 'ann'], { text: 'tea' })).toMatchObject([{ expiresAt: expect.any(Date) }]);
  await expect(writeOwn.call({ key: 'a', text: 'b' }, { store })).rejects.toThrow('has a part missing');
});

test('with an embedding model, search is by vector', async () => {
  const embeddingModel = new MockEmbeddingModelV3({
    doEmbed: async ({ values }) => ({
      embeddings: values.map((text) => (/tea|thirsty/.test(text) ? [1, 0.1] : [0.1, 1])),
      usage: { tokens: 3 },
      warnings: [],
    }),
  });
  const [, write, search] = memoryTools('notes', { embeddingModel });
  const ctx = { store: testStore(), addUsage: vi.fn() };
  await write.call({ key: 'a', text: 'a bicycle' }, ctx);
  await write.call({ key: 'b', text: 'green tea' }, ctx);
  expect(await search.call({ query: 'thirsty' }, ctx)).toMatchObject([{ key: 'b' }, { key: 'a' }]);
  expect(ctx.addUsage.mock.calls).toEqual(Array(3).fill([{ embeddingTokens: 3 }]));
});

test("an embedding model's failure is left to Temporal to retry", async () => {
  const doEmbed = vi
    .fn()
    .mockRejectedValue(new APICallError({ message: 'Busy', statusCode: 429, url: '', requestBodyValues: {} }));
  const [, write] = memoryTools('notes', { embeddingModel: new MockEmbeddingModelV3({ doEmbed }) });
  await expect(write.call({ key: 'a', text: 'b' }, { store: testStore() })).rejects.toMatchObject({
    code: 'MODEL_RATE_LIMITED',
    retryable: true,
  });
  expect(doEmbed).toHaveBeenCalledTimes(1);
});

test('what is missing is named', async () => {
  for (const namespace of [undefined, '', [], ['a', 1]]) expect(() => memoryTools(namespace)).toThrow('"namespace"');
  expect(() => memoryTools('a', { embeddingModel: {} })).toThrow('an embedding model');
  await expect(memoryTools('a')[0].call({ key: 'a' })).rejects.toThrow('Outside a run there is no store');
});
