// Makes a scan of business letters, the same on every machine, and says which words are on each page.
import { PDFiumLibrary } from '@hyzyla/pdfium';
import sharp from 'sharp';

const WORDS = `the of and to in for with on by from that this will shall each any all under before after within
  agreement supplier customer delivery payment goods services order period notice price schedule quarter report
  warehouse account balance contract material quantity standard review process request party terms month days written
  provide receive confirm include remain deliver inspect approve return require following current annual further`.split(
  /\s+/,
);
const A4 = { width: 595, height: 842 };
const [LINES, LETTERS_A_LINE, DPI] = [34, 88, 300];

function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

function lineOf(random) {
  const words = [];
  while (words.join(' ').length < LETTERS_A_LINE - 8) {
    words.push(random() < 0.03 ? (random() * 900).toFixed(2) : WORDS[Math.floor(random() * WORDS.length)]);
  }
  return words.join(' ');
}

const stream = (dictionary, data) =>
  `<< ${dictionary} /Length ${data.length} >>\nstream\n${data.toString('latin1')}\nendstream`;

/** Each page is `{ content, resource, named }`: what it draws, the one object that it draws with, and how that is listed. */
function pdfOf(pages) {
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, index) => `${3 * index + 3} 0 R`).join(' ')}] >>`,
    ...pages.flatMap(({ content, resource, named }, index) => [
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 ${A4.width} ${A4.height}] /Contents ${3 * index + 4} 0 R
        /Resources << /${named} << /R ${3 * index + 5} 0 R >> >> >>`,
      stream('', content),
      resource,
    ]),
  ];
  let file = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [index, object] of objects.entries()) {
    table += `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
  return Buffer.from(file + table + trailer, 'latin1');
}

/** Prints the lines, and scans them: in grey, a little askew, blurred and grainy. */
async function scanPage(library, lines, random) {
  const tilt = (random() - 0.5) * 0.025;
  const text = lines.map((line) => `(${line}) '`).join('\n');
  const content = `1 ${tilt.toFixed(4)} ${(-tilt).toFixed(4)} 1 0 0 cm BT /R 11 Tf 19 TL 75 770 Td ${text} ET`;
  const resource = '<< /Type /Font /Subtype /Type1 /BaseFont /Times-Roman >>';
  const document = await library.loadDocument(pdfOf([{ content, resource, named: 'Font' }]));
  const { data, width, height } = await document.getPage(0).render({ scale: DPI / 72, colorSpace: 'Gray' });
  document.destroy();
  const grey = (pixels) => sharp(pixels, { raw: { width, height, channels: 1 } }).toColourspace('b-w');
  const pixels = await grey(data).blur(0.8).raw().toBuffer();
  for (let index = 0; index < pixels.length; index++) pixels[index] = 30 + pixels[index] * 0.8 + random() * 12;
  const image = `/Subtype /Image /Width ${width} /Height ${height} /ColorSpace /DeviceGray /BitsPerComponent 8`;
  return {
    content: `${A4.width} 0 0 ${A4.height} 0 0 cm /R Do`,
    resource: stream(
      `${image} /Filter /DCTDecode`,
      await grey(pixels).jpeg({ quality: 60, optimiseCoding: false }).toBuffer(),
    ),
    named: 'XObject',
  };
}

export async function makeScan(count) {
  const library = await PDFiumLibrary.init();
  const random = randomFrom(1);
  const [pages, texts] = [[], []];
  for (let page = 0; page < count; page++) {
    const lines = Array.from({ length: LINES }, () => lineOf(random));
    texts.push(lines.join('\n'));
    pages.push(await scanPage(library, lines, random));
  }
  return { pdf: pdfOf(pages), texts };
}
