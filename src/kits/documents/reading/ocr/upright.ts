import { type Bitmap, crop, edgesIn, fromBitmap, toBitmap } from './bitmap.ts';
import type { Reading } from './reading.ts';
import { confidenceOf, type Read } from './reading.ts';
import { straighten } from './straighten.ts';

/** A page on its side or upside down reads with a confidence below this. */
export const LEGIBLE_CONFIDENCE = 55;
/** The side of the square that is read to try a way up. It holds some dozens of words. */
const SAMPLE_SIDE = 700;

export interface Attempt {
  bitmap: Bitmap;
  reading: Reading;
}

/** Reads a page the way up at which it reads best. Most pages are upright, and are read once. */
export async function readUpright(scan: Bitmap, read: Read): Promise<Attempt> {
  const readTurned = async (image: Bitmap, degrees: number): Promise<Attempt & { confidence: number }> => {
    const bitmap = await straighten(degrees === 0 ? image : await toBitmap(fromBitmap(image).rotate(degrees)));
    const reading = await read(bitmap);
    return { bitmap, reading, confidence: confidenceOf(reading) };
  };
  let best = await readTurned(scan, 0);
  if (best.confidence >= LEGIBLE_CONFIDENCE) return best;

  const sample = await busiestSquare(scan);
  const turns: { degrees: number; confidence: number }[] = [];
  for (const degrees of [90, 270, 180]) turns.push({ degrees, ...(await readTurned(sample, degrees)) });
  // The sample may be a picture or a logo, so it only decides what is tried first.
  for (const { degrees } of turns.sort((a, b) => b.confidence - a.confidence)) {
    const attempt = await readTurned(scan, degrees);
    if (attempt.confidence > best.confidence) best = attempt;
    if (best.confidence >= LEGIBLE_CONFIDENCE) break;
  }
  return best;
}

function busiestSquare(bitmap: Bitmap): Promise<Bitmap> {
  const starts = (size: number): number[] =>
    Array.from({ length: Math.ceil(size / SAMPLE_SIDE) }, (_, index) =>
      Math.max(0, Math.min(index * SAMPLE_SIDE, size - SAMPLE_SIDE)),
    );
  const squares = starts(bitmap.height)
    .flatMap((top) =>
      starts(bitmap.width).map((left) => ({ left, top, right: left + SAMPLE_SIDE, bottom: top + SAMPLE_SIDE })),
    )
    .map((box) => ({ box, edges: edgesIn(bitmap, box) }));
  return crop(bitmap, squares.reduce((best, square) => (square.edges > best.edges ? square : best)).box);
}
