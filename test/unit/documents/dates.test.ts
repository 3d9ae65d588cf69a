import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findDates } from '../../../src/kits/documents/rules/dates.ts';
import { extractInvoice } from '../../../src/kits/documents/rules/extract-invoice.ts';

const dateIn = (text: string, method: 'text' | 'ocr' = 'text') => extractInvoice([{ page: 1, text, method }]).date;
const LOCALES = ['en-US', 'en-GB', 'de-DE', 'de-AT', 'fr-FR', 'nl-NL'];

function forPrintedDates(
  months: readonly Intl.DateTimeFormatOptions['month'][],
  check: (printed: string, iso: string) => void,
): void {
  const dates = fc.record({
    date: fc.date({ min: new Date('2010-01-01'), max: new Date('2045-01-01'), noInvalidDate: true }),
    locale: fc.constantFrom(...LOCALES),
    month: fc.constantFrom(...months),
    year: fc.constantFrom('numeric', '2-digit'),
  });
  const property = fc.property(dates, ({ date, locale, ...format }) =>
    check(
      date.toLocaleDateString(locale, { ...format, day: 'numeric', timeZone: 'UTC' }),
      date.toISOString().slice(0, 10),
    ),
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
}

it('reads spelled-out dates in four languages with no doubt', () => {
  forPrintedDates(['long', 'short'], (printed, value) => {
    expect(dateIn(`Date: ${printed}`), printed).toMatchObject({ value, doubts: [] });
  });
});

it('gets a date in digits right, or offers the right one in a doubt', () => {
  forPrintedDates(['numeric', '2-digit'], (printed, iso) => {
    const { value, doubts } = dateIn(`Date: ${printed}`);
    const [, month = 0, day = 0] = iso.split('-').map(Number);
    if (day > 12 || day === month) expect({ value, doubts }, printed).toEqual({ value: iso, doubts: [] });
    else expect(doubts.join(), printed).toContain(iso);
  });
});

it.each(['31/02/2024', '29 feb 2023', '13/13/2020', '10.1.12.20', 'inv/2023/03/08', '1/2-2020'])(
  'finds no date in %s',
  (text) => {
    expect(findDates(text)).toEqual([]);
  },
);

it.each([
  ['Date: 04/05/2024\nDue date: 04/19/2024', '2024-04-05'],
  ['Date: 04/05/2024\nDue date: 19/05/2024', '2024-05-04'],
  ['Lieferdatum: 01.05.2024\nRechnungsdatum: 04.05.2024', '2024-05-04'],
  ['Due date      Invoice date\n2024-06-01    2024-05-04', '2024-05-04'],
  ['Date: 04/05/2024\nNet 30\nDue date: 05/05/2024', '2024-04-05'],
  ['Date de facture : 04/05/2024\nÉchéance : 03/06/2024', '2024-05-04'],
  ['Facture du 1er août 2024', '2024-08-01'],
  ['Issued on the 3rd of May, 2024', '2024-05-03'],
])('settles %j', (text, value) => {
  expect(dateIn(text)).toMatchObject({ value, doubts: [] });
});

it.each([
  ['Due date: 2024-05-04', '2024-05-04', 'may be a due, order or delivery date'],
  ['Date: 2024-05-04\nDate: 2024-05-09', '2024-05-04', 'could be 2024-05-04 or 2024-05-09'],
  ['Date de facture : 04/05/2024', '2024-05-04', 'could mean 2024-04-05'],
  ['Date de facture : 11/05/2024\nÉchéance : 12/05/2024', '2024-11-05', 'could mean 2024-05-11'],
  ['Date: 23/84/2819', '2019-04-23', 'hard to read'],
  ['Date: 23[?] April 2019', '2019-04-23', 'hard to read'],
  ['2304/2019 10:15', '2019-04-23', 'hard to read'],
  ['Date: 23/04/2019[?]', '2019-04-23', 'hard to read'],
])('doubts %j', (text, value, doubt) => {
  expect(dateIn(text, 'ocr')).toMatchObject({ value, doubts: [expect.stringContaining(doubt)] });
});

it('takes a declared order for certain, unless the document speaks against it', () => {
  const read = (dateOrder, more = '') =>
    extractInvoice([{ page: 1, text: `Invoice date: 03/04/2026\nTotal $10.00\n${more}`, method: 'text', dateOrder }])
      .date;
  expect(read('day-first')).toMatchObject({ value: '2026-04-03', doubts: [] });
  expect(read('month-first')).toMatchObject({ value: '2026-03-04', doubts: [] });
  for (const against of ['Due date: 03/25/2026', 'Net 5\nDue date: 03/09/2026', 'Due date: 03/11/2026']) {
    expect(read('day-first', against).doubts.join(), against).toMatch(/2026-03-04.*2026-04-03|2026-04-03.*2026-03-04/);
    expect(read('month-first', against), against).toMatchObject({ value: '2026-03-04', doubts: [] });
  }
});
