import sharp, { type Sharp } from 'sharp';

/** A grey image, one byte to the pixel. */
export interface Bitmap {
  pixels: Uint8Array;
  width: number;
  height: number;
}

/** A4 at 300 dpi. More costs time and memory, and reads no better. */
export const MAX_PIXELS = 9e6;

export async function toBitmap(image: Sharp): Promise<Bitmap> {
  const { data, info } = await image.greyscale().raw({ depth: 'uchar' }).toBuffer({ resolveWithObject: true });
  return { pixels: data, width: info.width, height: info.height };
}

export function fromBitmap({ pixels, width, height }: Bitmap): Sharp {
  return sharp(pixels, { raw: { width, height, channels: 1 } });
}

/** PGM is a header and the pixels, so neither side spends time on compression. */
export function toPgm({ pixels, width, height }: Bitmap): Buffer {
  return Buffer.concat([Buffer.from(`P5\n${width} ${height}\n255\n`), pixels]);
}
