import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Emitter } from '../../../src/activities/attempt/emitter.ts';
import { applyChanges } from '../../../src/base/values/change.ts';
import { decode } from '../../../src/base/values/decode.ts';
import { diff } from '../../../src/base/values/diff.ts';
import { encode } from '../../../src/base/values/encode.ts';
import { bytesOf } from '../../../src/base/values/size.ts';
import { seeded } from '../../support/random.ts';

const KEYS = ['a', 'b', 'c', '$perdure', '$$perdure', '__proto__', 'constructor', '', '1'];
const JSON_LEAVES = [null, true, 0, -1.5, '', 'a', 'ab', 'é😀', '\ud800'];
const OTHER_LEAVES = [
  -0,
  Number.NaN,
  Number.NEGATIVE_INFINITY,
  2n ** 70n,
  new Date(7),
  new Uint8Array([9, 8, 7]).subarray(1),
];

function anyValue(random, depth, jsonOnly = false) {
  const inner = () => anyValue(random, depth - 1, jsonOnly);
  const keys = jsonOnly ? KEYS.slice(0, 3) : KEYS;
  const makers = [
    () => random.pick(jsonOnly ? JSON_LEAVES : [...JSON_LEAVES, ...OTHER_LEAVES]),
    () => random.times(5, inner),
    () => Object.fromEntries(random.times(4, () => [random.pick(keys), inner()])),
    () => new Map(random.times(3, (index) => [index, inner()])),
    () => new Set([undefined, ...random.times(3, String)]),
  ];
  return random.pick(makers.slice(0, depth === 0 ? 1 : jsonOnly ? 3 : 5))();
}
const stored = (value) => JSON.parse(JSON.stringify(encode(value, 'INVALID_INPUT')));
const seeds = [...Array(500).keys()];

test('any value survives encoding and JSON, and its size is counted exactly', () => {
  for (const seed of seeds) {
    const value = anyValue(seeded(seed), 3);
    expect(decode(stored(value))).toEqual(value);
    expect(bytesOf(stored(value))).toBe(Buffer.byteLength(JSON.stringify(stored(value))));
  }
  expect({}.a).toBeUndefined();
});

test('so does one with any text, number, date or bytes, and anything as the key of a Map', () => {
  const text = fc.string({ unit: 'binary' });
  const values = [text, fc.double(), fc.bigInt(), fc.date(), fc.uint8Array(), fc.constantFrom(...JSON_LEAVES)];
  const key = fc.oneof(text, fc.constantFrom(...KEYS));
  const property = fc.property(fc.anything({ values, key, withMap: true, withSet: true, maxDepth: 3 }), (value) => {
    expect(decode(stored(value))).toEqual(value);
    expect(bytesOf(stored(value))).toBe(Buffer.byteLength(JSON.stringify(stored(value))));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('plain JSON stays as it is', () => {
  for (const seed of seeds) {
    const value = anyValue(seeded(seed), 3, true);
    expect(JSON.stringify(stored(value))).toBe(JSON.stringify(value));
  }
});

test('a diff, applied, gives the later value and leaves the earlier one alone', () => {
  for (const seed of seeds) {
    const random = seeded(seed);
    const lists = () => random.times(8, () => random.int(3));
    const make = seed % 2 ? lists : () => stored(anyValue(random, 3));
    const [before, after] = [make(), make()];
    const text = JSON.stringify(before);
    const change = diff(before, after);
    expect(JSON.stringify(applyChanges(before, change ? [change] : []))).toBe(JSON.stringify(after));
    expect(JSON.stringify(before)).toBe(text);
  }
});

test('the diff of a typical reducer is the size of its write', () => {
  const list = [...Array(1000).keys()].map((id) => ({ id, text: 'x'.repeat(50) }));
  const item = { id: -1 };
  const pairs = [
    [list, [...list, item]],
    [list, [item, ...list]],
    [list, [...list.slice(2), item]],
    [list, [list[0], ...list.slice(3), item]],
    [list, list.with(500, item)],
    [
      { list, text: 'y'.repeat(9000) },
      { list: [...list, item], text: `${'y'.repeat(9000)}z` },
    ],
  ];
  for (const [before, after] of pairs) expect(bytesOf(diff(before, after))).toBeLessThan(100);
});

test('a tail is always the true end of what was emitted, and within its room', () => {
  const units = (items) => items.flatMap((item) => (typeof item === 'string' ? item.split('') : item));
  for (const seed of seeds.slice(0, 100)) {
    const random = seeded(seed);
    const emitter = new Emitter(40);
    for (let count = 0; count < 30; count++) {
      emitter.add(random.chance(0.15) ? count : `${count}`.repeat(random.int(12)));
      const { offset, items } = emitter.tail();
      expect(units(items)).toEqual(units(emitter.items).slice(offset));
      expect(units(items).length).toBeLessThanOrEqual(40);
    }
  }
});

test('the size of a value with long strings is counted exactly too', () => {
  for (const odd of ['', '"', '\\', '\n', '\u0001', '\u007f', 'é', '語', '😀', '\ud800']) {
    const long = `${'aZ+/= ~'.repeat(10_000)}${odd}`;
    for (const value of [long, { [long]: [long, 'é', { long, none: undefined }] }]) {
      expect(bytesOf(value)).toBe(Buffer.byteLength(JSON.stringify(value)));
    }
  }
});
