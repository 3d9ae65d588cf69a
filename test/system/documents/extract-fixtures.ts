import { HELVETICA, streamOf } from './reading-fixtures.ts';

export const INVOICE = [
  'Quillmarsh Lantern Works Ltd',
  'Invoice number: QL-17',
  'Invoice date: 14 March 2025',
  'Storm lantern      2      600.00      1,200.00',
  'Cotton wick      1      34.50      34.50',
  'Subtotal      1,234.50',
  'VAT 20%      246.90',
  'Total GBP      1,481.40',
];

/** The same, with a date that reads both ways. */
export const AMBIGUOUS = INVOICE.with(2, 'Invoice date: 03/04/2025');

/** A PDF with a text layer, and these lines on each of its pages. */
export function pdfWith(...pages: string[][]): Buffer {
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, at) => `${3 + at * 2} 0 R`).join(' ')}] >>`,
    ...pages.flatMap((lines, at) => [
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 800] /Contents ${4 + at * 2} 0 R /Resources ${HELVETICA} >>`,
      streamOf('', lines.map((line, row) => `BT /F 12 Tf 40 ${760 - row * 15} Td (${line}) Tj ET`).join('\n')),
    ]),
  ];
  const body = objects.map((object, index) => `${index + 1} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.4\n${body}trailer\n<< /Root 1 0 R >>\n%%EOF\n`, 'latin1');
}
