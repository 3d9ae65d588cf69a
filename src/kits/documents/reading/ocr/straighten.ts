import { type Bitmap, fromBitmap, INK_BELOW, toBitmap } from './bitmap.ts';

const SAMPLE_SIDE = 1_000;
const STEP_DEGREES = 0.2;
const MAX_STEPS = 60;

/** Undoes a tilt of up to 12 degrees: the right angle is the one at which ink gathers into the sharpest rows. */
export async function straighten(bitmap: Bitmap): Promise<Bitmap> {
  const small = await toBitmap(fromBitmap(bitmap).resize(SAMPLE_SIDE, SAMPLE_SIDE, { fit: 'inside' }));
  const ink: number[] = [];
  small.pixels.forEach((grey, index) => {
    if (grey < INK_BELOW) ink.push(index);
  });
  let best = { degrees: 0, sharpness: sharpnessAt(0, ink, small.width) };
  for (let step = -MAX_STEPS; step <= MAX_STEPS; step++) {
    const degrees = step * STEP_DEGREES;
    const sharpness = sharpnessAt(degrees, ink, small.width);
    if (sharpness > best.sharpness) best = { degrees, sharpness };
  }
  // Turning blurs a little, which costs more than a slight tilt does.
  if (Math.abs(best.degrees) < 0.5) return bitmap;
  return toBitmap(fromBitmap(bitmap).rotate(-best.degrees, { background: 'white' }));
}

function sharpnessAt(degrees: number, ink: readonly number[], width: number): number {
  const slope = Math.tan((degrees * Math.PI) / 180);
  const rows = new Float64Array(3 * SAMPLE_SIDE);
  for (const index of ink) {
    const row = SAMPLE_SIDE + Math.round(Math.floor(index / width) - (index % width) * slope);
    rows[row] = (rows[row] ?? 0) + 1;
  }
  return rows.reduce((sum, count) => sum + count * count, 0);
}
