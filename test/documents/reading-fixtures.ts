import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';

export const SAMPLE = fileURLToPath(new URL('../../examples/invoice/sample.pdf', import.meta.url));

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
  const body = objects.map((object, index) => `${index + 1} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.4\n${body}trailer\n<< /Root 1 0 R ${trailer} >>\n%%EOF\n`, 'latin1');
}

export function streamOf(dictionary: string, data: string): string {
  return `<< ${dictionary} /Length ${data.length} >>\nstream\n${data}\nendstream`;
}
