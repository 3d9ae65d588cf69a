import type { Bitmap } from '../ocr/bitmap.ts';
import { allocate, type Pdfium } from './pdfium.ts';
import { withPage, withPdf } from './with-pdf.ts';

const POINTS_PER_INCH = 72;
const DOTS_PER_INCH = 250;
/** A page's stated size can be anything: some programs wrap a photo at one point to the pixel. */
const MAX_PIXELS = 9e6;
const MAX_SIDE = 16_000;
const FORMAT_GREY = 1;
const WITH_ANNOTATIONS = 1;

export function renderFirstPage(bytes: Uint8Array): Promise<Bitmap> {
  return withPdf(bytes, undefined, (pdf) => withPage(pdf, 0, (page) => renderPage(pdf.pdfium, page)));
}

export function renderPage(pdfium: Pdfium, page: number): Bitmap {
  const across = pdfium._FPDF_GetPageWidth(page);
  const down = pdfium._FPDF_GetPageHeight(page);
  const scale = Math.min(
    DOTS_PER_INCH / POINTS_PER_INCH,
    Math.sqrt(MAX_PIXELS / (across * down)),
    MAX_SIDE / Math.max(across, down),
  );
  const width = Math.ceil(across * scale);
  const height = Math.ceil(down * scale);
  const start = allocate(pdfium, width * height);
  const end = start + width * height;
  pdfium.HEAPU8.fill(255, start, end);
  const bitmap = pdfium._FPDFBitmap_CreateEx(width, height, FORMAT_GREY, start, width);
  pdfium._FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, WITH_ANNOTATIONS);
  const pixels = pdfium.HEAPU8.slice(start, end);
  pdfium._FPDFBitmap_Destroy(bitmap);
  pdfium.wasmExports.free(start);
  return { pixels, width, height };
}
