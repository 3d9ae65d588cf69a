import sharp, { type Sharp } from 'sharp';
import type { Box } from '../layout/words.ts';

// Each image is used once, and each core has a reader of its own.
sharp.cache(false);
sharp.concurrency(1);

/** A grey image, one byte to the pixel. */
export interface Bitmap {
  pixels: Uint8Array;
  width: number;
  height: number;
}

/** A4 at 300 dpi. More costs time and memory, and reads no better. */
export const MAX_PIXELS = 9e6;
/** On evenly lit paper, a darker grey than this is ink. */
export const INK_BELOW = 190;

export async function toBitmap(image: Sharp): Promise<Bitmap> {
  const { data, info } = await image.greyscale().raw({ depth: 'uchar' }).toBuffer({ resolveWithObject: true });
  return { pixels: data, width: info.width, height: info.height };
}

export function fromBitmap({ pixels, width, height }: Bitmap): Sharp {
  return sharp(pixels, { raw: { width, height, channels: 1 } });
}

/** The part of a box that lies inside the image. */
export function crop(bitmap: Bitmap, box: Box): Promise<Bitmap> {
  const within = (value: number, size: number): number => Math.min(Math.max(Math.round(value), 0), size - 1);
  const [left, top] = [within(box.left, bitmap.width), within(box.top, bitmap.height)];
  const [width, height] = [within(box.right, bitmap.width) - left + 1, within(box.bottom, bitmap.height) - top + 1];
  return toBitmap(fromBitmap(bitmap).extract({ left, top, width, height }));
}

/** How often ink begins along every fourth row of a box. Print has many such edges, and a filled area has few. */
export function edgesIn({ pixels, width, height }: Bitmap, { left, top, right, bottom }: Box): number {
  const end = Math.min(right, width);
  let edges = 0;
  for (let y = top; y < Math.min(bottom, height); y += 4) {
    for (let at = y * width + left + 1; at < y * width + end; at++) {
      if ((pixels[at] ?? 0) < INK_BELOW && (pixels[at - 1] ?? 0) >= INK_BELOW) edges++;
    }
  }
  return edges;
}
