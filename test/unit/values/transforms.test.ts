import { expect, test } from 'vitest';
import { z } from 'zod';
import { parse } from '../../../src/base/parse.ts';
import { transformedIn, transformsIn } from '../../../src/base/transforms.ts';

const cents = () => z.number().transform((x) => x * 100);
const blame = { code: 'INVALID_INPUT', subject: 'It' } as const;

/** Parses `value` with one schema, and hands the result to another. */
async function across(first: z.ZodType, second: z.ZodType, value: unknown) {
  const parsed = await first.parseAsync(value);
  return parse(second, parsed, { ...blame, transformed: transformedIn(() => [[first, parsed]]) });
}

const tree = () => {
  const node = z.object({
    price: cents(),
    get children() {
      return z.array(node).optional();
    },
  });
  return node;
};
const chain = () => {
  const link = z.lazy(() => z.object({ price: cents(), next: link.optional() }));
  return link;
};

test.each<[string, () => z.ZodType, unknown]>([
  ['a transform', cents, 5],
  ['a check before it', () => z.number().max(10).pipe(cents()), 5],
  ['a change of type', () => z.string().transform((text) => new Date(text)), '2020-01-02'],
  ['an async one', () => z.number().transform(async (x) => x + 1), 5],
  ['two in a row', () => cents().transform((x) => `${x}c`), 5],
  ['preprocess', () => z.preprocess((x) => Number(x) + 1, z.number()), '5'],
  [
    'overwrite',
    () =>
      z
        .number()
        .max(10)
        .overwrite((x) => x * 100),
    5,
  ],
  ['a codec', () => z.codec(z.string(), z.number(), { decode: (s) => s.length, encode: String }), 'abc'],
  ['a coercion behind a pipe', () => z.string().pipe(z.coerce.number()), '5'],
  ['stringbool', () => z.stringbool(), 'yes'],
  ['wrappers', () => cents().nullable().optional().readonly(), 5],
  ['an object', () => z.strictObject({ a: cents(), b: cents().optional(), c: cents().prefault(2) }), { a: 1 }],
  ['a whole object', () => z.object({ a: cents() }).transform(({ a }) => ({ b: a + 1 })), { a: 1 }],
  ['a list and a record', () => z.array(z.record(z.string(), cents())), [{ a: 1 }, { b: 100 }]],
  [
    "a record's keys",
    () =>
      z.record(
        z.string().transform((key) => `_${key}`),
        z.number(),
      ),
    { a: 1 },
  ],
  ['a tuple', () => z.tuple([z.string(), cents()], cents()), ['a', 1, 2]],
  ['a map of sets', () => z.map(cents(), z.set(cents())), new Map([[1, new Set([2])]])],
  ['a union', () => z.union([z.string(), cents()]), 5],
  [
    'a discriminated union',
    () => z.discriminatedUnion('is', [z.object({ is: z.literal('a'), n: cents() }), z.object({ is: z.literal('b') })]),
    { is: 'a', n: 5 },
  ],
  ['an intersection', () => z.object({ a: cents() }).and(z.object({ b: cents() })), { a: 1, b: 2 }],
  ['a recursive object', tree, { price: 1, children: [{ price: 2, children: [{ price: 3 }] }] }],
  ['a lazy schema', chain, { price: 1, next: { price: 2, next: { price: 3 } } }],
])('%s runs once, though the schema is written twice', async (_name, schema, value) => {
  expect(await across(schema(), schema(), value)).toEqual(await schema().parseAsync(value));
});

test('what the second schema adds still applies', async () => {
  expect(await across(z.number(), cents(), 5)).toBe(500);
  expect(await across(cents(), z.number().transform(String), 5)).toBe('500');
  expect(await across(cents(), cents().transform(String), 5)).toBe('500');
  const wider = z.object({ a: cents(), b: cents(), c: z.string().default('c') });
  const narrower = z.object({ a: cents(), b: z.number(), d: z.number() });
  expect(await across(narrower, wider, { a: 1, b: 2, d: 3 })).toEqual({ a: 100, b: 200, c: 'c' });

  await expect(across(cents(), cents().pipe(z.number().max(100)), 5)).rejects.toThrow('Too big');
  await expect(
    across(
      cents(),
      cents().refine((x) => x < 100, 'dear'),
      5,
    ),
  ).rejects.toThrow('dear');
  await expect(across(cents().nullable(), cents(), null)).rejects.toThrow('expected number');
  await expect(across(z.object({ a: cents() }), wider, { a: 1 })).rejects.toThrow('b: expected number');
});

test("zod's own tidying of text is no transform, so schemas that use it cross as they are", () => {
  expect(transformsIn(z.string().trim().toLowerCase().toUpperCase().normalize()).size).toBe(0);
});
