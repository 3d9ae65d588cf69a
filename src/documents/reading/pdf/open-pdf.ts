import type { Document } from '../reader/document.ts';
import { damaged, Refusal } from '../reader/refusal.ts';
import { flattenForm } from './flatten-form.ts';
import { allocate, loadPdfium, type Pdfium } from './pdfium.ts';
import { renderPage } from './render-page.ts';
import { readTextLayer } from './text-layer.ts';

const ERROR_PASSWORD = 4;
const ERROR_SECURITY = 5;

export async function openPdf(bytes: Buffer): Promise<Document> {
  const pdfium = await loadPdfium();
  const data = allocate(pdfium, bytes.length);
  pdfium.HEAPU8.set(bytes, data);
  const document = pdfium._FPDF_LoadMemDocument(data, bytes.length, 0);
  const error = document ? 0 : pdfium._FPDF_GetLastError();
  const pages = pdfium._FPDF_GetPageCount(document);
  const close = (): void => {
    pdfium._FPDF_CloseDocument(document);
    pdfium.wasmExports.free(data);
  };
  if (pages > 0) return { pages, read: (page) => read(pdfium, document, page), close };

  close();
  if (error === ERROR_PASSWORD) throw new Refusal('is protected by a password. Save a copy without the password.');
  if (error === ERROR_SECURITY)
    throw new Refusal('is encrypted in a way that cannot be read. Save an unprotected copy.');
  throw damaged('PDF');
}

async function read(pdfium: Pdfium, document: number, number: number): ReturnType<Document['read']> {
  flattenForm(pdfium, document, number - 1);
  const page = pdfium._FPDF_LoadPage(document, number - 1);
  if (!page) throw damaged(`PDF: page ${number} cannot be opened`);
  try {
    const text = readTextLayer(pdfium, page);
    if (text !== undefined) return { text, method: 'text' };
    const { recognize } = await import('../ocr/recognize.ts');
    return { text: await recognize(renderPage(pdfium, page)), method: 'ocr' };
  } finally {
    pdfium._FPDF_ClosePage(page);
  }
}
