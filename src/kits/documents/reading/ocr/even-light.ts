import { type Bitmap, fromBitmap, toBitmap } from './bitmap.ts';

const PAPER_CELL = 32;

/** Whitens the paper. Tesseract uses one threshold for a page, so a shadow would otherwise swallow the text under it. */
export async function evenLight(bitmap: Bitmap): Promise<Bitmap> {
  const { pixels, width, height } = bitmap;
  const across = Math.ceil(width / PAPER_CELL);
  const down = Math.ceil(height / PAPER_CELL);
  const brightest = new Uint8Array(across * down);
  for (let y = 0; y < height; y++) {
    const row = Math.floor(y / PAPER_CELL) * across;
    for (let x = 0; x < width; x++) {
      const cell = row + Math.floor(x / PAPER_CELL);
      brightest[cell] = Math.max(brightest[cell] ?? 0, pixels[y * width + x] ?? 0);
    }
  }
  const cells = fromBitmap({ pixels: brightest, width: across, height: down });
  const paper = (await toBitmap(cells.resize(width, height, { fit: 'fill', kernel: 'linear' }))).pixels;
  for (let i = 0; i < paper.length; i++) {
    paper[i] = Math.min(255, (255 * (pixels[i] ?? 0)) / Math.max(paper[i] ?? 0, 64));
  }
  return { pixels: paper, width, height };
}
