import { createHash, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';

export const SAMPLE = fileURLToPath(new URL('../../../examples/invoice/sample.pdf', import.meta.url));

/** A few lines cut from the sample, so that OCR is quick and no font is needed. Page 1 has the number, 2 the total. */
export async function cutting(page: 1 | 2): Promise<Buffer> {
  const pdf = await readFile(SAMPLE);
  const jpegStart = Buffer.from('ffd8ff', 'hex');
  const scan = pdf.subarray(page === 1 ? pdf.indexOf(jpegStart) : pdf.lastIndexOf(jpegStart));
  const top = page === 1 ? 430 : 570;
  return sharp(scan).extract({ left: 780, top, width: 560, height: 210 }).png().toBuffer();
}

export function phrase(x: number, y: number, text: string): string {
  return `BT /F 12 Tf ${x} ${y} Td (${text}) Tj ET`;
}

export const HELVETICA = '<< /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >>';

interface PdfParts {
  pages?: number;
  /** Further entries of each dictionary. */
  catalog?: string;
  page?: string;
  trailer?: string;
  /** Object 5. */
  extra?: string;
  resources?: string;
}

/** A PDF with no cross-reference table, which readers rebuild. */
export function pdfOf(content: string, parts: PdfParts = {}): Buffer {
  const { pages = 1, catalog = '', page = '', trailer = '', extra = 'null', resources = HELVETICA } = parts;
  const objects = [
    `<< /Type /Catalog /Pages 2 0 R ${catalog} >>`,
    `<< /Type /Pages /Count ${pages} /Kids [${'3 0 R '.repeat(pages)}] >>`,
    `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 400 200] /Contents 4 0 R /Resources ${resources} ${page} >>`,
    streamOf('', content),
    extra,
  ];
  return fileOf(objects, trailer);
}

function fileOf(objects: string[], trailer = ''): Buffer {
  const body = objects.map((object, index) => `${index + 1} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.4\n${body}trailer\n<< /Root 1 0 R ${trailer} >>\n%%EOF\n`, 'latin1');
}

export function streamOf(dictionary: string, data: string): string {
  return `<< ${dictionary} /Length ${data.length} >>\nstream\n${data}\nendstream`;
}

/** A PDF with one JPEG on each page. With `shared`, every page lists all the images as its resources. */
export function scanOf(jpegs: { data: Buffer; info: { width: number; height: number } }[], shared = false): Buffer {
  const named = (index: number): string => `/I${index} ${3 * index + 3} 0 R`;
  const pages = jpegs.flatMap(({ data, info: { width, height } }, index) => [
    streamOf(
      `/Subtype /Image /Width ${width} /Height ${height} /ColorSpace /DeviceRGB /BitsPerComponent 8 /Filter /DCTDecode`,
      data.toString('latin1'),
    ),
    streamOf('', `q 200 0 0 75 0 0 cm /I${index} Do Q`),
    `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 200 75] /Contents ${3 * index + 4} 0 R
      /Resources << /XObject << ${shared ? jpegs.map((_, other) => named(other)).join(' ') : named(index)} >> >> >>`,
  ]);
  const kids = jpegs.map((_, index) => `${3 * index + 5} 0 R`).join(' ');
  return fileOf([
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${jpegs.length} /Kids [${kids}] >>`,
    ...pages,
  ]);
}

/** A JPEG of noise, which does not compress: about 300 KB. */
export function noise(): Promise<{ data: Buffer; info: { width: number; height: number } }> {
  const raw = { width: 480, height: 480, channels: 3 } as const;
  return sharp(randomBytes(480 * 480 * 3), { raw })
    .jpeg({ quality: 98 })
    .toBuffer({ resolveWithObject: true });
}

/** Lines that only OCR can read, in a font that PDFium brings along: the text layer says nothing of a to z. */
export function unmapped(content: string): Buffer {
  return pdfOf(content, {
    resources: HELVETICA.replace('/Helvetica', '/Helvetica /Encoding /WinAnsiEncoding /ToUnicode 5 0 R'),
    extra: streamOf('', '1 begincodespacerange <00> <ff> endcodespacerange 1 beginbfrange <61> <7a> <e000> endbfrange'),
  });
}

/** A PDF under the standard security handler's revision 2, with 40-bit RC4. */
export function lockedPdf(content: string, password: string): Buffer {
  const padding = Buffer.from('28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a', 'hex');
  const md5 = (...parts: Buffer[]): Buffer => createHash('md5').update(Buffer.concat(parts)).digest();
  const owner = Buffer.alloc(32, 0xab);
  const padded = Buffer.concat([Buffer.from(password, 'latin1'), padding], 32);
  const key = md5(padded, owner, Buffer.from('fcffffff00', 'hex')).subarray(0, 5);
  const contentKey = md5(key, Buffer.of(4, 0, 0, 0, 0)).subarray(0, 10);
  const hashes = `/O <${owner.toString('hex')}> /U <${rc4(key, padding).toString('hex')}>`;
  return pdfOf(rc4(contentKey, Buffer.from(content)).toString('latin1'), {
    trailer: `/ID [<00> <00>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -4 ${hashes} >>`,
  });
}

function rc4(key: Buffer, data: Buffer): Buffer {
  const box = Array.from({ length: 256 }, (_, index) => index);
  let j = 0;
  const swap = (i: number, add: number): void => {
    j = (j + box[i] + add) % 256;
    [box[i], box[j]] = [box[j], box[i]];
  };
  for (let i = 0; i < 256; i++) swap(i, key[i % key.length]);
  j = 0;
  return Buffer.from(
    data.map((byte, index) => {
      const i = (index + 1) % 256;
      swap(i, 0);
      return byte ^ box[(box[i] + box[j]) % 256];
    }),
  );
}
