import { checkPages } from '../limits.ts';
import type { Bitmap } from '../ocr/bitmap.ts';
import type { Content } from '../reader/protocol.ts';
import { checkImages } from './check-images.ts';
import { copyPage } from './copy-page.ts';
import { flattenForm } from './flatten-form.ts';
import { renderPage } from './render-page.ts';
import { readTextLayer } from './text-layer.ts';
import { withPage, withPdf } from './with-pdf.ts';

/** What a copy of a page may take beyond its part of the file: a colour profile, or the font of a stamp. */
const OVERHEAD_BYTES = 100_000;

/**
 * For each page, its text layer if that is sound, and else a file to recognize. Taking the text here costs
 * milliseconds, where a copy of the page would repeat all its fonts.
 */
export function splitPdf(
  bytes: Uint8Array,
  password: string | undefined,
  compress: (bitmap: Bitmap) => Promise<Uint8Array>,
): Promise<Content[]> {
  return withPdf(bytes, password, async (pdf) => {
    const { pdfium, document, pages } = pdf;
    checkPages(pages);
    // Some programs list every image of a file as a resource of each page, which makes each copy as large as the whole.
    let room = 1.5 * bytes.length;
    const contents: Content[] = [];
    for (let index = 0; index < pages; index++) {
      flattenForm(pdfium, document, index);
      const text = withPage(pdf, index, (page) => {
        const layer = readTextLayer(pdfium, page);
        if (layer === undefined) checkImages(pdfium, page);
        return layer;
      });
      const copy = text === undefined && room > 0 ? copyPage(pdf, index) : undefined;
      room -= Math.max(0, (copy?.length ?? 0) - OVERHEAD_BYTES);
      contents.push(text ?? copy ?? (await compress(withPage(pdf, index, (page) => renderPage(pdfium, page)))));
    }
    return contents;
  });
}
