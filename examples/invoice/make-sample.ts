import { writeFile } from 'node:fs/promises';
import { PDFiumLibrary, type PDFiumPage } from '@hyzyla/pdfium';
import sharp from 'sharp';
import { toBitmap } from '../../src/kits/documents/reading/ocr/bitmap.ts';

const A4 = '0 0 595 842';
const DOTS_PER_INCH = 170;
const TILTS = [0.9, -0.7];

type Item = readonly [description: string, quantity: number, price: number];

const FIRST_ITEMS: readonly Item[] = [
  ['Brass storm lantern, large', 6, 84.5],
  ['Brass storm lantern, small', 10, 46],
  ['Hand-blown glass chimney', 24, 7.25],
  ['Flat cotton wick, roll', 8, 5.4],
  ['Wrought iron wall bracket', 12, 18.75],
  ['Copper reflector, polished', 6, 22.9],
  ['Lamp oil, five litres', 4, 19.95],
];
const SECOND_ITEMS: readonly Item[] = [
  ['Harbour lamp, restored', 1, 320],
  ['Fitting on site, per hour', 5, 48],
  ['Wooden packing crate', 3, 12.5],
];

const sumOf = (items: readonly Item[]): number => items.reduce((sum, [, quantity, price]) => sum + quantity * price, 0);
const money = (value: number): string =>
  value.toLocaleString('en-GB', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const text = (x: number, y: number, words: string, size = 11, font = 'Plain'): string =>
  `BT /${font} ${size} Tf ${x} ${842 - y} Td (${words}) Tj ET`;
const rule = (y: number): string => `0.6 w 56 ${842 - y} m 540 ${842 - y} l S`;

/** In Helvetica a digit is 0.556 em wide, and a point or a comma half that. */
function figure(right: number, y: number, digits: string, font = 'Plain'): string {
  const ems = [...digits].reduce((sum, character) => sum + (/\d/.test(character) ? 0.556 : 0.278), 0);
  return text(right - ems * 11, y, digits, 11, font);
}

function table(top: number, items: readonly Item[]): string[] {
  const headings = Object.entries({ Description: 56, Quantity: 315, 'Unit price': 399, Amount: 498 });
  return [
    ...headings.map(([heading, x]) => text(x, top, heading, 11, 'Bold')),
    rule(top + 9),
    ...items.flatMap(([description, quantity, price], index) => {
      const y = top + 30 + index * 24;
      const amount = money(quantity * price);
      return [
        text(56, y, description),
        figure(360, y, `${quantity}`),
        figure(450, y, money(price)),
        figure(540, y, amount),
      ];
    }),
    rule(top + 20 + items.length * 24),
  ];
}

function typeset(): string[][] {
  const subtotal = sumOf([...FIRST_ITEMS, ...SECOND_ITEMS]);
  const customer = ['The Puffin and Pilot Inn', '3 Cockle Stairs', 'Nether Saltwick'];
  const details = { 'Invoice number:': 'QL-2025-0417', 'Invoice date:': '14 March 2025', 'Due date:': '13 April 2025' };
  const first = [
    text(56, 84, 'Quillmarsh Lantern Works', 20, 'Bold'),
    text(56, 106, '18 Tallow Yard, Upper Quillmarsh'),
    text(56, 170, 'INVOICE', 16, 'Bold'),
    ...['Bill to:', ...customer].map((line, index) => text(56, 204 + index * 18, line)),
    ...Object.entries(details).flatMap(([label, value], index) => [
      text(350, 204 + index * 18, label),
      text(455, 204 + index * 18, value),
    ]),
    ...table(320, FIRST_ITEMS),
    text(56, 536, 'Continued on the next page.'),
    text(270, 790, 'Page 1 of 2', 10),
  ];
  const second = [
    text(56, 84, 'Quillmarsh Lantern Works', 14, 'Bold'),
    text(400, 84, 'Invoice QL-2025-0417'),
    ...table(140, SECOND_ITEMS),
    ...[text(350, 262, 'Subtotal'), figure(540, 262, money(subtotal))],
    ...[text(350, 286, 'VAT 20%'), figure(540, 286, money(subtotal * 0.2))],
    ...[text(350, 314, 'Total GBP', 11, 'Bold'), figure(540, 314, money(subtotal * 1.2), 'Bold')],
    text(56, 390, 'Please pay in GBP within thirty days. Thank you for your order.'),
    text(56, 410, 'This is a sample. The companies and places in it are made up.'),
    text(270, 790, 'Page 2 of 2', 10),
  ];
  return [first, second];
}

/** A PDF whose pages each have a content stream and at most one picture. Binary data travels as Latin-1. */
function writePdf(pages: readonly { content: string; picture?: string }[]): Buffer {
  const font = (name: string): string => `<< /Type /Font /Subtype /Type1 /BaseFont /${name} >>`;
  const kids = pages.map((_, index) => `${3 + index * 3} 0 R`).join(' ');
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${kids}] >>`,
    ...pages.flatMap(({ content, picture }, index) => {
      const resources = picture
        ? `/XObject << /Scan ${5 + index * 3} 0 R >>`
        : `/Font << /Plain ${font('Helvetica')} /Bold ${font('Helvetica-Bold')} >>`;
      const page = `/Type /Page /Parent 2 0 R /MediaBox [${A4}] /Contents ${4 + index * 3} 0 R`;
      return [`<< ${page} /Resources << ${resources} >> >>`, stream('', content), picture ?? 'null'];
    }),
  ];
  let body = '%PDF-1.4\n';
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, at) => {
    index += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${at + 1} 0 obj\n${object}\nendobj\n`;
  });
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${body.length}\n%%EOF\n`;
  return Buffer.from(body + index + trailer, 'latin1');
}

function stream(dictionary: string, data: string): string {
  return `<< ${dictionary} /Length ${data.length} >>\nstream\n${data}\nendstream`;
}

let seed = 417;
function random(): number {
  seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
  return seed / 2 ** 32;
}

/** Tilts and softens a page, and adds grey paper, a shadow along one edge, grain and dust. */
async function scan(page: PDFiumPage, tilt: number): Promise<string> {
  const { data, width, height } = await page.render({ scale: DOTS_PER_INCH / 72, render: 'bitmap' });
  const printed = sharp(data, { raw: { width, height, channels: 4 } }).removeAlpha();
  const tilted = await printed.rotate(tilt, { background: 'white' }).png().toBuffer();
  const { pixels } = await toBitmap(sharp(tilted).resize(width, height).blur(0.6));
  const worn = pixels.map((grey, index) => {
    const shadow = 34 * Math.exp(-(index % width) / 45);
    const dust = random() < 0.00015 ? 0.55 : 1;
    return Math.max(0, (28 + grey * 0.83 - shadow + (random() - 0.5) * 16) * dust);
  });
  const image = sharp(worn, { raw: { width, height, channels: 1 } });
  const jpeg = await image.toColourspace('b-w').jpeg({ quality: 50 }).toBuffer();
  const format = '/ColorSpace /DeviceGray /BitsPerComponent 8 /Filter /DCTDecode';
  return stream(`/Subtype /Image /Width ${width} /Height ${height} ${format}`, jpeg.toString('latin1'));
}

// PDFium carries its own Helvetica, so the result does not depend on the machine's fonts.
const library = await PDFiumLibrary.init();
const original = await library.loadDocument(writePdf(typeset().map((page) => ({ content: page.join('\n') }))));
const scans: { content: string; picture: string }[] = [];
for (const [index, tilt] of TILTS.entries()) {
  scans.push({ content: '595 0 0 842 0 0 cm /Scan Do', picture: await scan(original.getPage(index), tilt) });
}
await writeFile(new URL('./sample.pdf', import.meta.url), writePdf(scans));
