import { expect, it } from 'vitest';
import { findAmounts } from '../../src/documents/rules/amounts.ts';
import { extractInvoice } from '../../src/documents/rules/extract-invoice.ts';
import { seeded } from '../support/random.ts';

it('reads back totals as Intl formats them', () => {
  const random = seeded(1);
  const locales = ['en-US', 'en-GB', 'en-IN', 'de-DE', 'de-CH', 'de-AT', 'fr-FR', 'fr-BE', 'nl-NL'];
  for (let round = 0; round < 1_000; round++) {
    const total = (random.pick([1, 1, -1]) * (1 + random.int(10 ** (1 + random.int(9))))) / 100;
    const currency = random.pick(['EUR', 'GBP', 'CHF', 'USD']);
    const format = {
      style: 'currency',
      currency,
      currencyDisplay: random.pick(['code', 'narrowSymbol'] as const),
    } as const;
    const text = `Total  ${total.toLocaleString(random.pick(locales), format)}`;
    expect(extractInvoice([{ page: 1, text, method: 'text' }]), text).toMatchObject({
      total: { value: total },
      currency: { value: currency },
    });
  }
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
