import type { Document } from './document.ts';
import { loadFile } from './load-file.ts';
import { Refusal } from './refusal.ts';

const IMAGE_SIGNATURES: Record<string, RegExp> = {
  PNG: /^89504e47/,
  JPEG: /^ffd8ff/,
  WebP: /^52494646.{8}57454250/,
  TIFF: /^(?:49492[ab]00|4d4d002[ab])/,
};

/** Mail gateways and web servers prepend bytes to PDFs, and viewers forgive this many. */
const PDF_HEADER_WITHIN = 1_024;

/** Opens a file by its content, whatever its name says. Each format's decoder loads only when it is needed. */
export async function openDocument(file: string): Promise<Document> {
  const bytes = await loadFile(file);
  const start = bytes.toString('hex', 0, 12);
  const format = Object.entries(IMAGE_SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
  if (format) return (await import('./open-image.ts')).openImage(bytes, format);
  if (bytes.subarray(0, PDF_HEADER_WITHIN).includes('%PDF-'))
    return (await import('../pdf/open-pdf.ts')).openPdf(bytes);
  throw new Refusal('is not a PDF, PNG, JPEG, WebP or TIFF file. Convert it to one of these.');
}
