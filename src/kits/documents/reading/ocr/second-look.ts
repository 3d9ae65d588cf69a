import type { Word } from '../layout/words.ts';
import { type Bitmap, edgesIn } from './bitmap.ts';
import { whiten } from './grain.ts';
import type { Read, Reading } from './reading.ts';
import { addMissed } from './vote.ts';

/** What is left over is mostly rules, logos and specks, so a word in it must be this sure to count. */
const SURE_CONFIDENCE = 80;
/** Beside a row of another size, a heading comes out as scraps under this confidence. */
const SCRAP_CONFIDENCE = 50;
const MARGIN = 3;

/**
 * Reads the ink that no word accounts for. Tesseract silently drops a row that does not fit the size of its neighbours,
 * and finds it once they are gone.
 */
export async function lookAgain(bitmap: Bitmap, reading: Reading, read: Read): Promise<Reading> {
  const rest = whiten(bitmap);
  const words = reading.flat();
  for (const word of words) if (word.confidence >= SCRAP_CONFIDENCE) erase(rest, word);
  const whole = { left: 0, top: 0, right: bitmap.width, bottom: bitmap.height };
  // Less than an average word's worth.
  if (edgesIn(rest, whole) * words.length <= edgesIn(bitmap, whole)) return reading;

  const found = (await read(rest))
    .map((row) => row.filter(({ text, confidence }) => confidence >= SURE_CONFIDENCE && /[\p{L}\p{N}]{2}/u.test(text)))
    .filter((row) => row.length > 0);
  const isReplaced = (old: Word): boolean => found.flat().some((word) => overlaps(word, old));
  const rows = reading
    .map((row) => row.filter((word) => word.confidence >= SCRAP_CONFIDENCE || !isReplaced(word)))
    .filter((row) => row.length > 0);
  for (const row of found) addMissed(rows, row);
  return rows;
}

function overlaps(a: Word, b: Word): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function erase({ pixels, width, height }: Bitmap, { left, top, right, bottom }: Word): void {
  const [from, to] = [Math.max(0, Math.floor(left) - MARGIN), Math.min(width, Math.ceil(right) + MARGIN)];
  for (let y = Math.max(0, Math.floor(top) - MARGIN); y < Math.min(height, bottom + MARGIN); y++) {
    pixels.fill(255, y * width + from, y * width + to);
  }
}
