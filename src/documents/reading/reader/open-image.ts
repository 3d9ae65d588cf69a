import sharp, { type Metadata } from 'sharp';
import { type Bitmap, MAX_PIXELS, toBitmap } from '../ocr/bitmap.ts';
import { recognize } from '../ocr/recognize.ts';
import type { Document } from './document.ts';
import { LIMITS } from './limits.ts';
import { damaged, Refusal } from './refusal.ts';

export async function openImage(bytes: Buffer, format: string): Promise<Document> {
  const refuse = (): never => {
    throw damaged(`${format} image`);
  };

  async function measure(page: number): Promise<Metadata> {
    const metadata = await sharp(bytes, { page: page - 1, limitInputPixels: false, failOn: 'error' })
      .metadata()
      .catch(refuse);
    const { width, height } = metadata;
    if (width * height <= LIMITS.megapixels * 1e6) return metadata;
    throw new Refusal(
      `is ${width} by ${height} pixels, over the limit of ${LIMITS.megapixels} million. Scale it down.`,
    );
  }

  async function decode(page: number): Promise<Bitmap> {
    const { width, height } = (await measure(page)).autoOrient;
    const scale = Math.min(1, Math.sqrt(MAX_PIXELS / (width * height)));
    // Scanners write many harmless oddities, so warnings pass.
    const image = sharp(bytes, { page: page - 1, autoOrient: true, failOn: 'error' })
      .flatten({ background: 'white' })
      .resize({ width: Math.ceil(width * scale) });
    return toBitmap(image).catch(refuse);
  }

  const { pages = 1 } = await measure(1);
  return {
    // The frames of an animation are not pages.
    pages: format === 'TIFF' ? pages : 1,
    read: async (page) => ({ text: await recognize(await decode(page)), method: 'ocr' }),
    close: () => {},
  };
}
