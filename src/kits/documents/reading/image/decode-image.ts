import sharp from 'sharp';
import { checkPixels } from '../limits.ts';
import { type Bitmap, MAX_PIXELS, toBitmap } from '../ocr/bitmap.ts';
import { damaged } from '../refusal.ts';

/** An image's first frame, the way up that its camera recorded. */
export async function decodeImage(bytes: Uint8Array, format: string): Promise<Bitmap> {
  const refuse = (): never => {
    throw damaged(`${format} image`);
  };
  // Scanners write many harmless oddities, so warnings pass.
  const image = sharp(bytes, { autoOrient: true, limitInputPixels: false, failOn: 'error' });
  const { width, height } = (await image.metadata().catch(refuse)).autoOrient;
  checkPixels(width, height);
  const scale = Math.min(1, Math.sqrt(MAX_PIXELS / (width * height)));
  return toBitmap(image.flatten({ background: 'white' }).resize({ width: Math.ceil(width * scale) })).catch(refuse);
}
