import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { jsonIn } from '../../../src/kits/agents/json.ts';
import { parseLeniently } from '../../../src/kits/agents/json-schema.ts';
import { seeded } from '../../support/random.ts';

const PIECES = [
  '{',
  '}',
  '[',
  ']',
  '"',
  "'",
  '\\',
  ':',
  ',',
  '\n',
  ' ',
  '```',
  '```json\n',
  '[1]',
  '{}',
  '/*',
  '//',
  'a',
  '7',
  'é',
  '😀',
];
const noise = (random, most: number): string => random.times(most, () => random.pick(PIECES)).join('');
const all = (text: string) => [...jsonIn(text)];

function container(random, depth = 0) {
  const item = () =>
    depth < 3 && random.chance(0.4)
      ? container(random, depth + 1)
      : random.pick([noise(random, 6), noise(random, 6), random.int(1000) - 500, true, null]);
  return random.chance(0.5)
    ? random.times(4, item)
    : Object.fromEntries(random.times(4, () => [noise(random, 3), item()]));
}

const BEFORE = [
  '',
  'Here it is: ',
  "It's this [see below]:\n",
  "In [the '90s] it was ",
  'Sure.\n```json\n',
  '```JSON\r\n',
  '```',
  '\ufeff',
];
const AFTER = ['', " That's all.", '\n```', '\r\n```\r\nDone :-}', '```'];

test('no text makes it throw', () => {
  for (let seed = 0; seed < 3000; seed++) {
    const text = noise(seeded(seed), 40);
    expect(() => all(text), text).not.toThrow();
  }
});

test('valid JSON is found first, alone, in prose or in a fence', () => {
  for (let seed = 0; seed < 2000; seed++) {
    const random = seeded(seed);
    const value = container(random);
    const text = random.pick(BEFORE) + JSON.stringify(value, null, random.pick([0, 2])) + random.pick(AFTER);
    expect(all(text)[0], text).toEqual(value);
  }
});

test('a value that is cut off gives nothing, wherever the cut is', () => {
  for (let seed = 0; seed < 150; seed++) {
    const random = seeded(seed);
    const whole = JSON.stringify(container(random), null, random.pick([0, 2]));
    const before = random.pick(BEFORE);
    const cuts = Array.from({ length: whole.length }, (_, end) => before + whole.slice(0, end));
    expect(cuts.filter((text) => all(text).length > 0)).toEqual([]);
  }
  expect(all('```json\n12')).toEqual([]);
  expect(all('```json\n123\n```')).toEqual([123]);
});

test('slips are repaired, and citations do not crowd out the answer', () => {
  expect(all("So: {a: 'it}', b: [1, 2,], /* why */ c: True,}")).toEqual([{ a: 'it}', b: [1, 2], c: true }]);
  const citations = Array.from({ length: 50 }, (_, n) => `[${n}]`).join(' ');
  expect(all(`${citations} {"total": 7}`)).toContainEqual({ total: 7 });
});

test('any mix of slips is repaired to the value that was meant', () => {
  const word = fc.stringMatching(/^[a-z]{1,6}$/);
  const leaf = fc.oneof(fc.integer(), fc.boolean(), fc.constant(null), fc.stringMatching(/^[a-z ,:{}[\]é]{0,8}$/));
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 2 }, leaf, fc.array(tie('value'), { maxLength: 3 }), tie('object')),
    object: fc.dictionary(word, tie('value'), { maxKeys: 3, noNullPrototype: true }),
  }));
  const slips = fc.record({
    quote: fc.constantFrom('"', "'"),
    keyQuote: fc.constantFrom('"', "'", ''),
    comma: fc.constantFrom(',', ',\r\n', ', /* and */ ', ', // and\n'),
    trailing: fc.constantFrom('', ','),
    python: fc.boolean(),
  });
  const property = fc.property(object, slips, (meant, { quote, keyQuote, comma, trailing, python }) => {
    const list = (items: string[]) => items.join(comma) + (items.length > 0 ? trailing : '');
    const write = (value): string => {
      if (typeof value === 'string') return quote + value + quote;
      if (Array.isArray(value)) return `[${list(value.map(write))}]`;
      if (value && typeof value === 'object')
        return `{${list(Object.entries(value).map(([key, one]) => `${keyQuote}${key}${keyQuote}: ${write(one)}`))}}`;
      return (python && { true: 'True', false: 'False', null: 'None' }[String(value)]) || String(value);
    };
    expect(all(`Here: ${write(meant)} Done.`)[0], write(meant)).toEqual(meant);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a null is dropped only where the schema refuses it', async () => {
  const item = z.object({ note: z.string().optional(), parent: z.string().nullable() });
  const schema = z.object({ items: z.array(item), either: z.union([z.number(), item]) });
  const written = { note: null, parent: null };
  expect(await parseLeniently(schema, { items: [written], either: written })).toEqual({
    value: { items: [{ parent: null }], either: { parent: null } },
  });
  expect(await parseLeniently(item, { note: null, parent: 1 })).toEqual({
    problem: expect.not.stringContaining('note'),
  });
});
