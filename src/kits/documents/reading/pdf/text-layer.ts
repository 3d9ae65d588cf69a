import { blocksOf } from '../layout/columns.ts';
import { layOut } from '../layout/lay-out.ts';
import { heightOf, rowsOf, type Word } from '../layout/words.ts';
import { type PdfWord, pageWords } from './page-words.ts';
import { type Pdfium, readFloats } from './pdfium.ts';

/** Fewer words than this on top of a picture are a stamp or a scanner's footer, not the page's text. */
const STAMP_WORDS = 30;
const PICTURE_TYPES: readonly number[] = [3, 5];
const PROSE_WORDS_A_LINE = 6;

/** A page's own text, or undefined when it has none that can be trusted. */
export function readTextLayer(pdfium: Pdfium, page: number): string | undefined {
  const words = pageWords(pdfium, page);
  if (isGarbage(words) || (words.length < STAMP_WORDS && hasLargePicture(pdfium, page))) return undefined;
  return [0, 1, 2, 3]
    .map((turns) => words.filter((word) => word.quarterTurns === turns))
    .filter((group) => group.length > 0)
    .sort((a, b) => b.length - a.length)
    .map(setWords)
    .join('\n')
    .replace(/[^\n\P{C}]|\ufffd/gu, ' ');
}

function isGarbage(words: readonly PdfWord[]): boolean {
  // Rules and dot leaders say nothing either way.
  const text = words.map((word) => word.text.replace(/[-_.=*\u2500-\u257f]/g, '')).join('');
  const meaningful = text.match(/[\p{L}\p{M}\p{N}]/gu)?.length ?? 0;
  const unmapped = words.reduce((sum, word) => sum + word.unmapped, 0);
  return meaningful <= text.length / 2 || unmapped > text.length / 4;
}

function hasLargePicture(pdfium: Pdfium, page: number): boolean {
  const area = pdfium._FPDF_GetPageWidth(page) * pdfium._FPDF_GetPageHeight(page);
  let covered = 0;
  for (let index = pdfium._FPDFPage_CountObjects(page) - 1; index >= 0; index--) {
    const object = pdfium._FPDFPage_GetObject(page, index);
    if (!PICTURE_TYPES.includes(pdfium._FPDFPageObj_GetType(object))) continue;
    const [left = 0, bottom = 0, right = 0, top = 0] = readFloats(pdfium, 4, (out) =>
      pdfium._FPDFPageObj_GetBounds(object, out, out + 4, out + 8, out + 12),
    );
    covered += (right - left) * (top - bottom);
  }
  return covered > area / 5;
}

/** Prose is drawn in reading order, column by column. Forms are not: their labels and values meet only on the page. */
function setWords(words: readonly Word[]): string {
  const lines = drawnLines(words);
  if (lines.filter(isProse).length > lines.length * 0.7) return lines.map(textOf).join('\n');
  return layOut(blocksOf(words).map(rowsOf)).text;
}

/** A wide gap means that the line was drawn across columns. */
function isProse(line: readonly Word[]): boolean {
  const gapped = line.some((word, index) => word.left - (line[index - 1] ?? word).right > 1.5 * heightOf(word));
  return line.length >= PROSE_WORDS_A_LINE && !gapped && !/\d[.,]\d/.test(textOf(line));
}

function textOf(line: readonly Word[]): string {
  return line.map((word) => word.text).join(' ');
}

function drawnLines(words: readonly Word[]): Word[][] {
  const lines: Word[][] = [];
  for (const word of words) {
    const line = lines.at(-1);
    const last = line?.at(-1);
    if (line && last && Math.abs(word.bottom - last.bottom) < (last.bottom - last.top) / 2) line.push(word);
    else lines.push([word]);
  }
  return lines;
}
