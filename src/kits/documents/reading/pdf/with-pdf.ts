import { damaged, Refusal } from '../refusal.ts';
import { copyIn, loadPdfium, type Pdfium } from './pdfium.ts';

const ERROR_PASSWORD = 4;
const ERROR_SECURITY = 5;

export interface Pdf {
  pdfium: Pdfium;
  document: number;
  pages: number;
}

/** Opens a PDF for as long as `use` takes. */
export async function withPdf<T>(
  bytes: Uint8Array,
  password: string | undefined,
  use: (pdf: Pdf) => T | Promise<T>,
): Promise<T> {
  if (isCutShort(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))) throw damaged('PDF');
  const pdfium = await loadPdfium();
  const data = copyIn(pdfium, bytes);
  const load = (secret: string): number => {
    const pointer = copyIn(pdfium, Buffer.from(`${secret}\0`));
    const loaded = pdfium._FPDF_LoadMemDocument(data, bytes.length, pointer);
    pdfium.wasmExports.free(pointer);
    return loaded;
  };
  // A file that only restricts printing or editing opens with the empty password, and refuses one meant for another.
  const document = load('') || (password ? load(password) : 0);
  try {
    if (!document) throw whyClosed(pdfium._FPDF_GetLastError(), password);
    const pages = pdfium._FPDF_GetPageCount(document);
    if (pages < 1) throw damaged('PDF');
    return await use({ pdfium, document, pages });
  } finally {
    pdfium._FPDF_CloseDocument(document);
    pdfium.wasmExports.free(data);
  }
}

/** Loads a page, counted from 0, for as long as `use` takes. */
export function withPage<T>({ pdfium, document }: Pdf, index: number, use: (page: number) => T): T {
  const page = pdfium._FPDF_LoadPage(document, index);
  if (!page) throw damaged(`PDF: page ${index + 1} cannot be opened`);
  try {
    return use(page);
  } finally {
    pdfium._FPDF_ClosePage(page);
  }
}

/** PDFium opens what is left of a file that was saved for the web or added to, and its lost pages come out blank. */
function isCutShort(file: Buffer): boolean {
  const end = Math.max(file.lastIndexOf('%%EOF'), file.lastIndexOf('startxref'), 0);
  return file.includes(' 0 obj', end) && !file.includes('trailer', file.lastIndexOf(' 0 obj'));
}

function whyClosed(error: number, password: string | undefined): Refusal {
  if (error === ERROR_SECURITY)
    return new Refusal('is encrypted in a way that cannot be read. Save an unprotected copy.');
  if (error !== ERROR_PASSWORD) return damaged('PDF');
  return new Refusal(
    password
      ? 'is protected by a password, and the one given is wrong. Check the "password" option.'
      : 'is protected by a password. Set the "password" option, or save a copy without one.',
  );
}
