import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { extractInvoice } from '../../../src/kits/documents/rules/extract-invoice.ts';
import { seeded } from '../../support/random.ts';

const SAMPLES = readFileSync(new URL('rules-samples.txt', import.meta.url), 'utf8')
  .split(/^=== /m)
  .slice(1)
  .map((sample) => {
    const [, method, name, labels, text] = /^(\w+) (\S+) (.*)\r?\n([\s\S]*)/.exec(sample) ?? [];
    return { method: method as 'text' | 'ocr', name, labels: JSON.parse(labels), text };
  });

/** Lines are separated by " | ". */
function extract(lines: string, method: 'text' | 'ocr' = 'text') {
  const { total, date, number, currency } = extractInvoice([{ page: 1, text: lines.replaceAll(' | ', '\n'), method }]);
  const doubts = [total, date, number, currency].flatMap((field) => field.doubts);
  return { total: total.value, date: date.value, number: number.value, currency: currency.value, doubts };
}

const doubtsOn = (field: string, invoice: { doubts: string[] }): string[] =>
  invoice.doubts.filter((doubt) => doubt.includes(field));

describe('the samples', () => {
  it('are read right, but for a few fields that are doubted', () => {
    const misses = SAMPLES.flatMap(({ name, labels, ...page }) => {
      const found = extractInvoice([{ page: 1, ...page }]);
      return Object.keys(labels)
        .filter((field) => found[field].value !== labels[field])
        .map((field) => `${name} ${field}${found[field].doubts.length > 0 ? '' : ' WITH NO DOUBT'}`);
    });
    expect(misses).toEqual(['malay total', 'mobile-de dueDate', 'fr-us-format date', 'ride date']);
  });

  it('give no wrong total as certain when OCR misreads one digit of the total', () => {
    const random = seeded(1);
    const certain = SAMPLES.filter(({ labels, ...sample }) => {
      const { source } = extractInvoice([{ page: 1, ...sample }]).total;
      const lines = sample.text.split('\n');
      const at = (source?.line ?? 0) - 1;
      lines[at] = lines[at].replace(/\d(?=\d?\D*$)/, (digit) => String((Number(digit) + 1 + random.int(9)) % 10));
      const { value, doubts } = extractInvoice([{ page: 1, text: lines.join('\n'), method: 'ocr' }]).total;
      return value !== labels.total && doubts.length === 0;
    });
    expect(certain.map(({ name }) => name)).toEqual([]);
  });
});

describe('whole documents', () => {
  it('give each field its page and line, blank lines counted', () => {
    const found = extractInvoice([
      { page: 2, method: 'text', text: 'Net  £10.00\r\nVAT  £2.00\r\n\r\nTotal     £12.00\r\nPay by 4 June 2024' },
      { page: 1, method: 'text', text: '\uFEFFFrom: Reed Ltd\n\nInvoice no. 17\nDate: 4 May 2024' },
    ]);
    const places = Object.entries(found).map(([field, { source }]) => `${field} ${source?.page}:${source?.line}`);
    expect(places.join(', ')).toBe(
      'total 2:4, net 2:1, tax 2:2, currency 2:4, date 1:4, dueDate 2:5, number 1:3, vendor 1:1',
    );
    expect(found.total.source?.text).toBe('Total  £12.00');
  });

  it('doubt the words that OCR was unsure of', () => {
    const unsure = [{ text: '2024-05-14', line: 1, column: 7 }];
    expect(extractInvoice([{ page: 1, method: 'ocr', text: 'Date: 2024-05-14', unsure }]).date).toEqual({
      value: '2024-05-14',
      source: { page: 1, line: 1, text: 'Date: 2024-05-14' },
      doubts: ['The date 2024-05-14 was hard to read.'],
    });
  });

  it.each([
    ['Subtotal  80.00 | Tax  9.00 | Total  88.00', ['total', 'net', 'tax']],
    ['Credit note 12 | Net  80.00 | VAT  8.00 | Total  88.00', ['total', 'net', 'tax']],
    ['Subtotal  80.00 | Tax  8.00 | Total  88.00', []],
  ])('doubt of %s: %j', (lines, fields) => {
    const found = extractInvoice([{ page: 1, method: 'text', text: lines.replaceAll(' | ', '\n') }]);
    expect(['total', 'net', 'tax'].filter((field) => found[field].doubts.length > 0)).toEqual(fields);
  });

  it.each([
    'Rechnung Nr. 24-117 vom 03.02.2024 | Summe netto  1.000,00 € | zzgl. 19 % MwSt.  190,00 € | Gesamtbetrag  1.190,00 €',
    'Facture n° 24-117 | Date : 3 févr. 2024 | Total HT  1 000,00 € | TVA 19 %  190,00 € | Total TTC  1 190,00 €',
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
      expect(extract(unit.repeat(20_000 / unit.length), 'ocr').number).toBeNull();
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
    ['Subtotal  9.00 | D1scount  1.00 | Tota1  8.00 | Ca5h  10.00 | Chanqe  2.00', 8],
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
    ['Work  90.00 | Payment  30.00 | Balance due  60.00', 'text', 90, 'the 60.00 still due'],
    ['Tea  18.42 | Total  18.42 | ~~  18.40', 'ocr', 18.42, 'rounded to 18.40'],
    ['Net amount  50.00 | VAT  10.00 | Total  50.00', 'ocr', 50, 'the same as the net'],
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
