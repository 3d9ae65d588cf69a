import { Refusal } from './refusal.ts';

const IMAGE_SIGNATURES = {
  PNG: /^89504e47/,
  JPEG: /^ffd8ff/,
  WebP: /^52494646.{8}57454250/,
  TIFF: /^(?:49492[ab]00|4d4d002[ab])/,
};

type Format = keyof typeof IMAGE_SIGNATURES | 'PDF';

/** Mail gateways and web servers prepend bytes to PDFs, and viewers forgive this many. */
const PDF_HEADER_WITHIN = 1_024;

/** What a file is by its content, whatever its name says. */
export function formatOf(bytes: Uint8Array): Format {
  const head = Buffer.from(bytes.subarray(0, PDF_HEADER_WITHIN));
  const start = head.toString('hex', 0, 12);
  const image = Object.entries(IMAGE_SIGNATURES).find(([, signature]) => signature.test(start));
  if (image) return image[0] as Format;
  if (head.includes('%PDF-')) return 'PDF';
  throw new Refusal('is not a PDF, PNG, JPEG, WebP or TIFF file. Convert it to one of these.');
}
