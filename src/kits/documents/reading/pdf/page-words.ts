import type { Word } from '../layout/words.ts';
import { type Pdfium, readFloats } from './pdfium.ts';

/** A word whose box is given as if the page were turned to make it upright. */
export interface PdfWord extends Word {
  quarterTurns: number;
  /** How many of its characters the font gives no meaning for. */
  unmapped: number;
}

/** The words of a page's text layer, in the order they are drawn. */
export function pageWords(pdfium: Pdfium, page: number): PdfWord[] {
  const layer = pdfium._FPDFText_LoadPage(page);
  const words: PdfWord[] = [];
  let word: PdfWord | undefined;
  for (let index = 0, count = pdfium._FPDFText_CountChars(layer); index < count; index++) {
    const letter = letterAt(pdfium, layer, index);
    if (letter && word && continues(word, letter)) {
      word.text += letter.text;
      word.right = Math.max(word.right, letter.right);
      word.unmapped += letter.unmapped;
    } else {
      word = letter;
      if (word) words.push(word);
    }
  }
  pdfium._FPDFText_ClosePage(layer);
  return words;
}

function continues(word: Word, letter: Word): boolean {
  const maxGap = (word.bottom - word.top) / 2;
  return (
    Math.abs(letter.bottom - word.bottom) < maxGap && letter.left >= word.left && letter.left - word.right < maxGap
  );
}

function letterAt(pdfium: Pdfium, layer: number, index: number): PdfWord | undefined {
  const code = pdfium._FPDFText_IsHyphen(layer, index) === 1 ? 0x2d : pdfium._FPDFText_GetUnicode(layer, index);
  const text = code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : '\ufffd';
  if (/\s/.test(text)) return undefined;

  const [a = 1, b = 0] = readFloats(pdfium, 6, (out) => pdfium._FPDFText_GetMatrix(layer, index, out));
  const box = readFloats(pdfium, 4, (out) => pdfium._FPDFText_GetLooseCharBox(layer, index, out));
  const quarterTurns = Math.round(Math.atan2(b, a) / (Math.PI / 2)) & 3;
  let [left = 0, top = 0, right = 0, bottom = 0] = box;
  for (let turn = 0; turn < quarterTurns; turn++) [left, top, right, bottom] = [bottom, -left, top, -right];
  const unmapped = pdfium._FPDFText_HasUnicodeMapError(layer, index) === 1 ? 1 : 0;
  return { text, left, right, top: -top, bottom: -bottom, quarterTurns, unmapped };
}
