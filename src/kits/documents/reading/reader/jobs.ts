import { openEngine } from '../engines/open-engine.ts';
import { formatOf } from '../format.ts';
import { splitTiff } from '../image/split-tiff.ts';
import type { Bitmap } from '../ocr/bitmap.ts';
import { PDFIUM, requirePackages, SHARP } from './packages.ts';
import type { Content, Recognized, Request } from './protocol.ts';

// Each optional package is loaded only when a file needs it.

export async function split({ bytes, password, settings }: Request): Promise<Content[]> {
  const format = formatOf(bytes);
  // The frames of an animated PNG or WebP are not pages.
  if (format !== 'PDF') return format === 'TIFF' ? splitTiff(bytes) : [bytes];
  requirePackages(PDFIUM, settings);
  return (await import('../pdf/split-pdf.ts')).splitPdf(bytes, password, async (bitmap) => {
    requirePackages(SHARP, settings);
    return (await import('../ocr/bitmap.ts')).fromBitmap(bitmap).toColourspace('b-w').jpeg({ quality: 85 }).toBuffer();
  });
}

export async function recognizePage(request: Request): Promise<Recognized> {
  const { settings } = request;
  requirePackages('ocr', settings);
  const { recognize } = await import('../ocr/recognize.ts');
  return recognize(await decode(request), await openEngine(settings.engine), settings.languages);
}

async function decode({ bytes, settings }: Request): Promise<Bitmap> {
  const format = formatOf(bytes);
  if (format !== 'PDF') return (await import('../image/decode-image.ts')).decodeImage(bytes, format);
  requirePackages(PDFIUM, settings);
  return (await import('../pdf/render-page.ts')).renderFirstPage(bytes);
}
