import { checkPixels } from '../limits.ts';
import { copyIn, type Pdfium } from './pdfium.ts';

const FORM = 5;

/** Refuses a page that draws an image past the limit on pixels. It decodes none. */
export function checkImages(pdfium: Pdfium, page: number): void {
  for (let index = pdfium._FPDFPage_CountObjects(page) - 1; index >= 0; index--) {
    checkObject(pdfium, pdfium._FPDFPage_GetObject(page, index));
  }
}

function checkObject(pdfium: Pdfium, object: number): void {
  if (pdfium._FPDFPageObj_GetType(object) === FORM) {
    for (let index = pdfium._FPDFFormObj_CountObjects(object) - 1; index >= 0; index--) {
      checkObject(pdfium, pdfium._FPDFFormObj_GetObject(object, index));
    }
    return;
  }
  const size = copyIn(pdfium, new Uint32Array(2));
  pdfium._FPDFImageObj_GetImagePixelSize(object, size, size + 4);
  const [width = 0, height = 0] = new Uint32Array(pdfium.HEAPU8.buffer, size, 2);
  pdfium.wasmExports.free(size);
  checkPixels(width, height);
}
