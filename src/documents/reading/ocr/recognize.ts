import { layOut } from '../reader/lay-out.ts';
import { type Bitmap, fromBitmap, toBitmap } from './bitmap.ts';
import { evenLight } from './even-light.ts';
import { straighten } from './straighten.ts';
import { detectTurn, readRows } from './tesseract.ts';
import { confidenceOf, markHesitations, type Reading, vote } from './vote.ts';

/** A page on its side or upside down reads with a confidence below this. */
const UPRIGHT_CONFIDENCE = 55;
/** A clean office scan reads above this, and is read only once. */
const CLEAN_CONFIDENCE = 88;
const MIN_SIDE = 16;
const MAX_SIDE = 16_000;
/** A smaller image is enlarged towards this, since Tesseract loses the points and commas of small print. */
const MIN_PIXELS = 2e6;

interface Attempt {
  bitmap: Bitmap;
  reading: Reading;
  confidence: number;
}

/** The text of a scan or a photo, whichever way up it lies. */
export async function recognize(scan: Bitmap): Promise<string> {
  if (Math.min(scan.width, scan.height) < MIN_SIDE) return '';
  const { bitmap, reading, confidence } = await readUpright(await evenLight(await rescale(scan)));
  if (confidence >= CLEAN_CONFIDENCE || reading.length === 0) return layOut(markHesitations(reading));
  // Blurring joins the dots of till print, and widening opens up its narrow letters. Each mends other mistakes.
  return layOut(vote([reading, await readAltered(bitmap, 1.2, 1), await readAltered(bitmap, 1.2, 1.4)]));
}

async function rescale(bitmap: Bitmap): Promise<Bitmap> {
  const { width, height } = bitmap;
  const wanted = Math.max(1, Math.min(3, Math.sqrt(MIN_PIXELS / (width * height))));
  const scale = Math.min(wanted, MAX_SIDE / Math.max(width, height));
  return scale === 1 ? bitmap : toBitmap(fromBitmap(bitmap).resize({ width: Math.ceil(width * scale) }));
}

async function readUpright(bitmap: Bitmap): Promise<Attempt> {
  // Most pages are upright, and never pay for loading and running the orientation model.
  let best = await readTurned(bitmap, 0);
  if (best.confidence >= UPRIGHT_CONFIDENCE) return best;
  // The model is often wrong about sparse pages, so its answer only decides what is tried first.
  for (const degrees of new Set([(await detectTurn(bitmap)) || 180, 90, 270, 180])) {
    const attempt = await readTurned(bitmap, degrees);
    if (attempt.confidence > best.confidence) best = attempt;
    if (best.confidence >= UPRIGHT_CONFIDENCE) break;
  }
  return best;
}

async function readTurned(scan: Bitmap, degrees: number): Promise<Attempt> {
  const bitmap = await straighten(await toBitmap(fromBitmap(scan).rotate(degrees)));
  const reading = await readRows(bitmap);
  return { bitmap, reading, confidence: confidenceOf(reading) };
}

async function readAltered(bitmap: Bitmap, blur: number, widen: number): Promise<Reading> {
  const image = fromBitmap(bitmap).resize(Math.round(bitmap.width * widen), bitmap.height, { fit: 'fill' });
  const reading = await readRows(await toBitmap(image.blur(blur)));
  return reading.map((row) => row.map((word) => ({ ...word, left: word.left / widen, right: word.right / widen })));
}
