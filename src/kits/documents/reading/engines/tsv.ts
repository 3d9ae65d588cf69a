import type { OcrWord } from '../ocr-engine.ts';

const WORD_LEVEL = '5';
const LINE_LEVEL = '4';

/** The words in Tesseract's tab-separated output, which lists each line and then its words. */
export function wordsOfTsv(tsv: string): OcrWord[] {
  const words: OcrWord[] = [];
  let row = 0;
  for (const line of tsv.split(/\r?\n/)) {
    const cells = line.split('\t');
    if (cells[0] === LINE_LEVEL) row++;
    // It makes up tildes in wide gaps.
    if (cells[0] !== WORD_LEVEL || /^~+$/.test(cells[11] ?? '')) continue;
    const [left = 0, top = 0, width = 0, height = 0, confidence = 0] = cells.slice(6, 11).map(Number);
    words.push({ text: cells[11] ?? '', left, top, right: left + width, bottom: top + height, confidence, row });
  }
  return words;
}
