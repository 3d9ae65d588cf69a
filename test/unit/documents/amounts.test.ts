import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findAmounts } from '../../../src/kits/documents/rules/amounts.ts';
import { extractInvoice } from '../../../src/kits/documents/rules/extract-invoice.ts';

const LOCALES = ['en-US', 'en-GB', 'en-IN', 'de-DE', 'de-CH', 'de-AT', 'fr-FR', 'fr-BE', 'nl-NL'];
const RUNS = { seed: 1, numRuns: 300 };

it('reads back totals as Intl formats them', () => {
  const cents = fc.integer({ min: 1, max: 9 }).chain((digits) => fc.integer({ min: 1, max: 10 ** digits }));
  const money = fc.record({
    total: fc.tuple(cents, fc.constantFrom(1, -1)).map(([size, sign]) => (size * sign) / 100),
    locale: fc.constantFrom(...LOCALES),
    currency: fc.constantFrom('EUR', 'GBP', 'CHF', 'USD'),
    currencyDisplay: fc.constantFrom('code', 'narrowSymbol'),
  });
  fc.assert(
    fc.property(money, ({ total, locale, ...format }) => {
      const text = `Total  ${total.toLocaleString(locale, { style: 'currency', ...format })}`;
      expect(extractInvoice([{ page: 1, text, method: 'text' }]), text).toMatchObject({
        total: { value: total },
        currency: { value: format.currency },
      });
    }),
    RUNS,
  );
});

it('finds in any text only whole cents, each made of the digits that it spans', () => {
  const texts = fc.string({ unit: fc.constantFrom(..."0123456789.,' -()€%"), maxLength: 30, size: 'max' });
  fc.assert(
    fc.property(texts, (text) => {
      for (const { cents, start, end } of findAmounts(text)) {
        const digits = Number(text.slice(start, end).replace(/\D/g, ''));
        expect([digits, digits * 10, digits * 100]).toContain(Math.abs(cents));
      }
    }),
    RUNS,
  );
});

it.each<[string, number[]]>([
  ['12,- €', [1200]],
  ['RM20. 40', [2040]],
  ['20.[?] 40', [2040]],
  ['1.234', [123400]],
  ['(45.00)', [-4500]],
  ['45,00-', [-4500]],
  ['Total------45.00', [4500]],
  ['VAT 7.50% 3.00', [300]],
  ['12.03.2024 10:45', []],
])('reads %s', (text, cents) => {
  expect(findAmounts(text).map((amount) => amount.cents)).toEqual(cents);
});
