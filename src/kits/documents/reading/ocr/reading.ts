import type { Engine } from '../engines/open-engine.ts';
import { heightOf, rowsOf, type Word } from '../layout/words.ts';
import type { OcrWord } from '../ocr-engine.ts';
import { type Bitmap, fromBitmap } from './bitmap.ts';

export type ReadWord = OcrWord & Word;
/** The rows that one pass over an image found. */
export type Reading = ReadWord[][];
export type Read = (bitmap: Bitmap) => Promise<Reading>;

export function readerOf(engine: Engine, languages: readonly string[]): Read {
  return async (bitmap) => {
    const image = fromBitmap(bitmap).toColourspace('b-w');
    const png = await image.png({ compressionLevel: engine.remote ? 6 : 0 }).toBuffer();
    const found = await engine.recognize({ png, width: bitmap.width, height: bitmap.height }, { languages });
    const words = found
      .map((word) => ({ ...word, text: word.text.normalize('NFC').replace(/\s+/g, ' ').trim() }))
      .filter(({ text }) => text !== '');
    if (words.some(({ row }) => row === undefined)) return rowsOf(words);
    const rows = new Map<OcrWord['row'], ReadWord[]>();
    for (const word of words) rows.set(word.row, [...(rows.get(word.row) ?? []), word]);
    return [...rows.values()];
  };
}

/** The mean over its letters. A word on its side counts as unread: some engines read it, but its row is then lost. */
export function confidenceOf(reading: Reading): number {
  const words = reading.flat();
  const isSideways = (word: Word): boolean => word.text.length > 3 && heightOf(word) > 2 * (word.right - word.left);
  const letters = words.reduce((sum, word) => sum + word.text.length, 0);
  const sure = words.reduce((sum, word) => sum + (isSideways(word) ? 0 : word.confidence * word.text.length), 0);
  return sure / Math.max(letters, 1);
}
