import { expect, test } from 'vitest';
import { Emitter } from '../../../src/activities/attempt/emitter.ts';
import { errorToData } from '../../../src/base/errors/error-data.ts';
import { PerdureError } from '../../../src/base/errors/perdure-error.ts';
import { redactFields } from '../../../src/base/errors/redact.ts';
import { deepWellFormed, endOf, startOf, truncate, wellFormed, wellFormedJson } from '../../../src/base/text.ts';
import { plain } from '../../../src/workflows/status/details.ts';

const [HIGH, LOW] = ['\ud83d', '\ude00'];
const MIXED = `a😀${LOW}${HIGH}😀b${HIGH}`;

test('a cut at any place splits no character, and loses at most one code unit more', () => {
  const text = 'a😀😀b😀';
  for (let length = 0; length <= text.length + 1; length++) {
    const [start, end] = [startOf(text, length), endOf(text, length)];
    expect([text.startsWith(start), text.endsWith(end)]).toEqual([true, true]);
    for (const part of [start, end]) {
      expect(part.isWellFormed()).toBe(true);
      expect([0, 1]).toContain(Math.min(length, text.length) - part.length);
    }
  }
  expect([truncate('a😀', 2), truncate('a😀', 3)]).toEqual(['a…', 'a😀']);
});

test('lone surrogates are replaced, in text, in data and in JSON', () => {
  const mended = MIXED.toWellFormed();
  expect(wellFormed(MIXED)).toBe(mended);
  const date = new Date(0);
  expect(deepWellFormed({ [MIXED]: [MIXED, date, 1] })).toEqual({ [mended]: [mended, date, 1] });
  const lookalike = String.raw`\ud83d`;
  expect(JSON.parse(wellFormedJson(JSON.stringify([MIXED, lookalike, `\\${HIGH}`])))).toEqual([
    mended,
    lookalike,
    '\\\ufffd',
  ]);
});

test.each(['', 'x'])("Perdure's own cuts of %j and then emoji are well-formed", (pad) => {
  const long = pad + '😀'.repeat(9000);
  const error = new PerdureError(HIGH, long, { cause: new Error(long), path: HIGH, context: { [long]: long } });
  expect(JSON.stringify([errorToData(error), redactFields({ long }, 101), plain(long)])).not.toMatch(/\\ud/);
  expect(errorToData(error).message).not.toContain('\ufffd');
});

test('a live tail begins and ends on a whole character', () => {
  const emitter = new Emitter(5);
  const text = 'a😀😀b😀😀😀c😀';
  for (const unit of text.split('')) {
    emitter.add(unit);
    const { offset, items } = emitter.tail();
    expect(items.join('').isWellFormed()).toBe(true);
    expect(text.startsWith(items.join(''), offset)).toBe(true);
  }
  expect(emitter.tail().items).toEqual(['😀c😀']);
});
