import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { append, merge, overwrite, remove, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { nodeWriter, toWrite } from '../../../src/activities/state/writes.ts';
import { applyChanges } from '../../../src/base/values/change.ts';
import { decode } from '../../../src/base/values/decode.ts';
import { encode } from '../../../src/base/values/encode.ts';
import { combineWrites } from '../../../src/core/steps/writes.ts';

// Few enough that they meet, with values that JSON lacks and names that an object has already.
const item = fc.constantFrom(0, 1, '1', null, 1n, new Date(1), new Set([1]), { a: 1, b: 2 }, { b: 2, a: 1 }, [1]);
const name = fc.constantFrom('a', 'b', '1', '', 'constructor', '$perdure', '$$perdure');
const id = fc.oneof(name, fc.constant(1));
const few = (one) => fc.array(one, { maxLength: 4 });
const record = few(fc.tuple(name, item)).map(Object.fromEntries);
const rows = fc.uniqueArray(fc.record({ id, item }), { maxLength: 4, selector: (row) => row.id });

/** What a node may return, beside what that does in plain JavaScript. */
const writes = (values, plainly, wrap = (value) => value) =>
  values.map((value) => ({ written: wrap(value), plainly: (now) => plainly(now, value) }));
const overwrites = (values) => writes(values, (_now, value) => value, overwrite);
const removals = (one, plainly) => writes(few(one), plainly, (gone) => remove(...gone));

test.each([
  [
    'sum()',
    sum(),
    [writes(fc.double({ min: -1e9, max: 1e9, noNaN: true }), (now, n) => now + n), overwrites(fc.integer())],
  ],
  [
    'append()',
    append(z.unknown()),
    [
      writes(few(item), (now, more) => [...now, ...more]),
      removals(item, (now, gone) => now.filter((one) => !gone.some((other) => isDeepStrictEqual(one, other)))),
      overwrites(few(item)),
    ],
  ],
  [
    'append() by key',
    append(z.object({ id: z.unknown(), item: z.unknown() }), { key: 'id' }),
    [
      writes(few(fc.record({ id, item })), (now, more) => [
        ...new Map([...now, ...more].map((row) => [row.id, row])).values(),
      ]),
      removals(id, (now, gone) => now.filter((row) => !gone.includes(row.id))),
      overwrites(rows),
    ],
  ],
  [
    'merge()',
    merge(z.unknown()),
    [
      writes(record, (now, more) => ({ ...now, ...more })),
      removals(name, (now, gone) => Object.fromEntries(Object.entries(now).filter(([key]) => !gone.includes(key)))),
      overwrites(record),
    ],
  ],
])(
  '%s gives what plain JavaScript does, write by write or all at once, and alters no earlier state',
  async (_name, channel, kinds) => {
    const property = fc.asyncProperty(fc.array(fc.oneof(...kinds), { minLength: 1, maxLength: 8 }), async (steps) => {
      const first = encode(channel.initial(), 'INVALID_INPUT');
      const changes = [];
      let [state, expected] = [first, channel.initial()];
      for (const { written, plainly } of steps) {
        changes.push(JSON.parse(JSON.stringify(await toWrite('key', channel, written, nodeWriter('node')))));
        const [before, text] = [state, JSON.stringify([state, changes])];
        [state, expected] = [applyChanges(state, changes.slice(-1)), plainly(expected)];
        expect(decode(state)).toEqual(expected);
        expect(applyChanges(first, [combineWrites(changes)])).toEqual(state);
        expect(JSON.stringify([before, changes])).toBe(text);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  },
);
