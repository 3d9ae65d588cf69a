import { command, overwrite, remove, send } from 'perdure';
import { expect, test } from 'vitest';
import { hashOf, packResult, unpackResult } from '../../../src/kits/middleware/cache-entry.ts';

test('every kind of result comes back as it was, and data never passes for a command', () => {
  const lookalike = { kind: 'command', fields: { goto: { data: 'x' } }, list: [] };
  for (const result of [
    undefined,
    null,
    lookalike,
    { a: overwrite([new Date(1)]), b: remove('x'), c: remove(), d: lookalike, e: new Map([[1n, [undefined]]]) },
    command({ update: { a: overwrite(undefined) }, goto: ['x', send('y', { deep: [lookalike] })] }),
    command({ goto: send('y', new Set([1])) }),
  ]) {
    expect(unpackResult(packResult(result))).toStrictEqual(result);
  }
});

test("a key's hash ignores the order of keys, and nothing else", () => {
  expect(hashOf({ a: 1, b: { c: 2, d: 3 } })).toBe(hashOf({ b: { d: 3, c: 2 }, a: 1 }));
  const keys = [1, '1', 1n, [1, 2], [2, 1], new Set([1, 2]), new Map([[1, 2]]), {}, null, new Date(1), new Date(2)];
  expect(new Set(keys.map(hashOf)).size).toBe(keys.length);
});
