import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { checkValue } from '../../../src/kits/documents/checking/check-value.ts';
import { sumDoubts } from '../../../src/kits/documents/checking/sums.ts';
import { draftFromParts } from '../../../src/kits/documents/extracting/by-model.ts';
import { draftByRules } from '../../../src/kits/documents/extracting/by-rules.ts';
import { partsOf } from '../../../src/kits/documents/extracting/parts.ts';
import { tidy } from '../../../src/kits/documents/extracting/tidy.ts';
import { Outline } from '../../../src/kits/documents/outline.ts';
import { INVOICE } from '../../system/documents/extract-fixtures.ts';

const outlineOf = (shape) => Outline.of(z.object(shape), 'It');
const pageOf = (text: string, page = 1) => ({ page, text, method: 'text' as const });

function draftOf(text: string, value, shape = { x: z.any() }, more = {}) {
  return draftFromParts([{ pages: [1], value, changes: {} }], [{ ...pageOf(text), ...more }], outlineOf(shape));
}

describe("a model's value", () => {
  test.for([
    ['Summe 1.234,50 EUR', 1234.5],
    ['Montant 1 234,50', 1234.5],
    ['Credit (12.00)', -12],
    ['Credit -12.5', -12.5],
    ['Weight 0.125 kg', 0.125],
    ['Rate 1,234.567', 1234.567],
    ['VAT 19%', 19],
    ['VAT 7,7 %', 0.077],
    ['Rent $1,500 a month', 1500],
    ['1.500 kg at 2.40', 1.5],
    ['Paid 1,234.50', '1234.50'],
    ['le 3 février 2025', '2025-02-03'],
    ['03/04/2025, due 25/04/2025', '2025-04-03'],
    ['14 March 2025 at 9:30', '2025-03-14T09:30:00Z'],
    ['MÜLLER & SÖHNE GmbH', 'Müller & Söhne GmbH'],
    ['IBAN DE89 3704 0044 0532', 'DE89370400440532'],
    ['3 Cockle Stairs     Date: today\nNether Saltwick     Due: soon', '3 Cockle Stairs, Nether Saltwick'],
    ['株式会社山田商店御中', '山田商店'],
  ])('is found in %j as %j', ([text, x]) => {
    const { fields, doubts } = draftOf(`A heading\n\n${text}`, { x });
    expect(doubts).toEqual([]);
    expect(fields.x).toMatchObject({ value: x, page: 1, line: 3 });
  });

  test.for([
    ['Total 112.50', 12.5, 'not printed'],
    ['Total 1,234.50', 234.5, 'not printed'],
    ['Montant 1 234,50', 234.5, 'only a part'],
    ['14 March 2025', 14, 'not printed'],
    ['Credit -12.00', 12, 'other sign'],
    ['Units 1.500', 1500, 'can mean 1500 or 1.5'],
    ['1,500 kg at 2.40', 1.5, 'can mean'],
    ['Paid 1250', '12.50', 'not printed'],
    ['03/04/2025', '2025-03-04', 'can mean 2025-04-03 or 2025-03-04'],
    ['03/04/2025, due 25/04/2025', '2025-03-04', 'can mean'],
    ['14 March 2025', '2025-03-15', 'not printed'],
    ['14 March 2025', '2025-03-14T09:30:00Z', 'The time'],
    ['No. QL-2025-0417', 'QL-2025', 'only a part'],
    ['Joanna Smithson', 'Anna Smith', 'not printed'],
    ['Anna Jones and Bob Smith', 'Anna Smith', 'not printed'],
    ['Paid', true, 'cannot be checked'],
  ])('is doubted in %j as %j', ([text, x, why]) => {
    expect(draftOf(text, { x }).doubts).toEqual([{ field: 'x', message: expect.stringContaining(why) }]);
  });

  test.for([12.5, 'A-17', '2025-03-14'])('is doubted as %j where OCR was unsure', (x) => {
    const text = x === 12.5 ? '12.50' : x;
    const { doubts } = draftOf(`It is ${text}`, { x }, undefined, {
      method: 'ocr',
      unsure: [{ text, line: 1, column: 7 }],
    });
    expect(doubts).toEqual([{ field: 'x', message: 'OCR was unsure of its digits.' }]);
  });

  test('need not be printed if the schema says that it is inferred, or if it is the code of a sign', () => {
    const shape = { kind: z.enum(['food', 'fuel']).meta({ inferred: true }).optional(), currency: z.string() };
    expect(draftOf('Diesel € 12,00', { kind: 'fuel', currency: 'EUR' }, shape).doubts).toEqual([]);
    expect(draftOf('Diesel € 12,00', { currency: 'USD' }, shape).doubts).toMatchObject([{ field: 'currency' }]);
  });

  test('in a list is placed on its own row', () => {
    const x = [...'aba'].map((name) => ({ name: `Item ${name}`, count: 1 }));
    const { fields } = draftOf('Page 1\nItem a  1\nItem b  1\nItem a  1', { x });
    expect(Object.values(fields).map(({ line }) => line)).toEqual([2, 2, 3, 3, 4, 4]);
  });

  test('is doubted when it is printed, and the rules find another', () => {
    const { doubts } = draftOf(INVOICE.join('\n'), { total: 1234.5 }, { total: z.number() });
    expect(doubts).toEqual([{ field: 'total', message: 'Page 1, line 8 suggests 1481.4 instead.' }]);
  });
});

test('a total that the schema lets be absent is doubted when the model or the rules miss it', () => {
  const shape = { total: z.number().nullable(), tax: z.number().optional() };
  expect(draftOf(INVOICE.join('\n'), { tax: 246.9 }, shape).doubts).toEqual([
    { field: 'total', message: 'The model gave none. Page 1, line 8 suggests 1481.4.' },
  ]);
  expect(draftByRules([pageOf('Thank you')], outlineOf(shape)).doubts).toMatchObject([{ field: 'total' }]);
});

test('an item that two parts give is kept and doubted, or kept once where the schema says so', () => {
  const pages = [pageOf('Ada Byron'), pageOf('ADA BYRON and Bob Stone', 2)];
  const parts = [['Ada Byron'], ['ADA BYRON', 'Bob Stone']].map((names, at) => ({
    pages: [at + 1],
    value: { parties: names.map((name) => ({ name })) },
    changes: {},
  }));
  const parties = z.array(z.object({ name: z.string() }));
  expect(draftFromParts(parts, pages, outlineOf({ parties }))).toMatchObject({
    value: { parties: { length: 3 } },
    doubts: [{ field: 'parties[1].name', message: expect.stringContaining('same item') }],
  });
  expect(draftFromParts(parts, pages, outlineOf({ parties: parties.meta({ uniqueItems: true }) }))).toMatchObject({
    value: { parties: [{ name: 'Ada Byron' }, { name: 'Bob Stone' }] },
    doubts: [],
  });
});

test('parts hold whole pages, and leave out blank ones', () => {
  const pages = ['aaaa', 'bb', ' ', 'cccccccccc', 'd', 'e'].map((text, at) => pageOf(text, at + 1));
  expect(partsOf(pages, 6).map((part) => part.map(({ page }) => page))).toEqual([[1, 2], [4], [5, 6]]);
});

test('a value loses what is blank or unasked for, and a missing nullable field is null', async () => {
  const shape = { a: z.number(), b: z.string(), c: z.string().nullable(), d: z.array(z.object({ e: z.string() })) };
  const outline = outlineOf(shape);
  const value = tidy({ stray: 1, a: '1.5', b: 7, c: ' ', d: [{ e: null }, { e: 'x', f: 1 }] }, outline);
  expect(value).toEqual({ a: 1.5, b: '7', d: [{ e: 'x' }] });
  expect(await checkValue(value, { schema: z.object(shape), outline })).toEqual({ doubts: [], mismatches: [] });
});

test.for([
  [{ subtotal: 100, vat: 20, total: 120 }, []],
  [{ subtotal: 100, vat: 20, shipping: 5, discount: 10, total: 115 }, []],
  [{ subtotal: 100, vat: 20, total: 102 }, ['total']],
  [{ line_items: [{ amount: 60 }, { amount: 40 }], tax: 20, total: 120 }, []],
  [{ items: [{ amount: 60 }], net: 100, tax: 20, total: 120 }, ['items']],
  [{ items: [{ quantity: 3, unitPrice: 0.33, amount: 1 }], total: 1 }, []],
  [{ items: [{ quantity: 3, unitPrice: 20, amount: 40 }], total: 40 }, ['items[0]']],
  [{ payments: [{ amount: 5 }], total: 40 }, []],
])('the sums of %j raise doubts about %j', ([value, fields]) => {
  expect(sumDoubts(value).map(({ field }) => field)).toEqual(fields);
});

test('a field that JSON cannot hold is refused, with the way out', () => {
  expect(() => outlineOf({ a: z.object({ when: z.date() }) })).toThrow(/"a.when", which is a date. Use z.iso.date/);
  expect(outlineOf({ when: z.coerce.date() }).child('when').json).toEqual({ type: 'string', format: 'date' });
});
