import { describe, expect, it } from 'vitest';
import { extractInvoice } from '../../src/documents/rules/extract-invoice.ts';

/** Lines are separated by " | ". */
function extract(lines: string, method: 'text' | 'ocr' = 'text') {
  const { total, date, number, currency } = extractInvoice([{ page: 1, text: lines.replaceAll(' | ', '\n'), method }]);
  const doubts = [total, date, number, currency].flatMap((field) => field.doubts);
  return { total: total.value, date: date.value, number: number.value, currency: currency.value, doubts };
}

const doubtsOn = (field: string, invoice: { doubts: string[] }): string[] =>
  invoice.doubts.filter((doubt) => doubt.includes(field));

describe('whole documents', () => {
  it.each([
    'Rechnung Nr. 24-117 vom 03.02.2024 | Summe netto  1.000,00 € | zzgl. 19 % MwSt.  190,00 € | Gesamtbetrag  1.190,00 €',
    'Facture n° 24-117 | Date : 03/02/2024 | Total HT  1 000,00 € | TVA 19 %  190,00 € | Total TTC  1 190,00 €',
    'Factuurnummer: 24-117 | Factuurdatum: 3-2-2024 | Totaal excl. btw  € 1.000,00 | Btw  € 190,00 | Te betalen  € 1.190,00',
    'Invoice #: 24-117 | Date: Feb 3, 2024 | Total  €1,000.00 | VAT  €190.00 | Amount due  €1,190.00',
    'Invoice no.    Date           Amount due | 24-117         3 Feb 2024     EUR 1,190.00',
  ])('reads %s', (lines) => {
    expect(extract(lines)).toEqual({ total: 1190, date: '2024-02-03', number: '24-117', currency: 'EUR', doubts: [] });
  });

  it('says what is missing', () => {
    const doubts = [
      'No total was found.',
      'No date was found.',
      'No invoice number was found.',
      'No currency was found.',
    ];
    expect(extract('')).toEqual({ total: null, date: null, number: null, currency: null, doubts });
  });

  it.each(['1', '1,', '1 ', ' ', '-', 'total ', '1.00 ', '1/1/20 ', 'Total 1.00\n'])(
    'gets through a flood of %j',
    (unit) => {
      expect(extract(unit.repeat(50_000 / unit.length), 'ocr').number).toBeNull();
    },
  );
});

describe('the total', () => {
  it.each([
    ['Total  18.40 | Cash  50.00 | Change  31.60', 18.4],
    ['Total  18.42 | Rounding  0.02 | Total  18.40 | Cash  20.00', 18.4],
    ['Subtotal  20.00 | Discount  2.00 | Shipping  5.00 | Tax  1.80 | Total  24.80', 24.8],
    ['Subtotal  90.00 | Tax  10.00 | Total  100.00 | Deposit  30.00 | Balance due  70.00', 100],
    ['Total qty  3 | Total  10.60 | Visa  10.60 | Total savings  12.00 | Total  10.00  0.60', 10.6],
    ['Summe  11,90 | Bar  20,00 | Rückgeld  8,10 | enth. MwSt 19%  1,90', 11.9],
    ['Net amount  10.00 | VAT  2.00 | VAT no 123456     Total  12.00', 12],
  ])('is sure of %s', (lines, total) => {
    const invoice = extract(lines, 'ocr');
    expect([invoice.total, doubtsOn('total', invoice)]).toEqual([total, []]);
  });

  it.each<[string, 'text' | 'ocr', number, string]>([
    ['Total  80.00 | Total  95.00', 'text', 95, 'could be 95.00 or 80.00'],
    ['Subtotal  80.00 | Tax  8.00 | Total  98.00', 'text', 98, 'add up to 88.00'],
    ['Subtotal  80.00 | Tax  8.00 | Total  98.00', 'ocr', 88, 'reads 98.00'],
    ['Total  80.00 | Tax  8.00 | ~~  88.00', 'ocr', 88, 'no label'],
    ['Total  98.00', 'ocr', 98, 'no other amount confirms it'],
    ['Total  3 125.00', 'text', 3125, 'may be misread'],
    ['Tea  2.00 | Bun  3.00 | Cash  5.00', 'ocr', 5, 'worked out from the payment'],
  ])('doubts %s from %s', (lines, method, total, doubt) => {
    const invoice = extract(lines, method);
    expect([invoice.total, doubtsOn('total', invoice)]).toEqual([total, [expect.stringContaining(doubt)]]);
  });
});

describe('the number', () => {
  it.each([
    ['Order no: 5521 | Invoice No. : A/77', 'A/77'],
    ['INVOICE | # 00912', '00912'],
    ['Receipt #4471  Till 2', '4471'],
    ['Rechnungs-Nr.: 2024/88', '2024/88'],
    ['TAX INVOICE | No. 12, Mill Road', null],
    ['INVOICE          18 Mill Road', null],
    ['Invoice 12/03/2024', null],
  ])('of %s is %s', (lines, number) => {
    expect(extract(lines).number).toBe(number);
  });

  it.each(['Invoice no 118 | Invoice no 119', 'Invoice no 118[?]', 'Invoice no 2024 118'])(
    'is doubted in %s',
    (lines) => {
      expect(doubtsOn('number', extract(lines))).toHaveLength(1);
    },
  );
});

describe('the currency', () => {
  it.each([
    ['Total  $5.00 | All prices in CAD', 'CAD', 0],
    ['GST  $0.50 | Total  $5.50', 'USD', 1],
    ['Fee  USD 4.00 | Total  £5.00', 'GBP', 0],
  ])('of %s is %s', (lines, currency, doubts) => {
    const invoice = extract(lines);
    expect([invoice.currency, doubtsOn('currenc', invoice).length]).toEqual([currency, doubts]);
  });
});
