import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import Tesseract from 'tesseract.js';
import type { Word } from '../reader/lay-out.ts';
import { type Bitmap, toPgm } from './bitmap.ts';

export interface OcrWord extends Word {
  /** From 0 to 100. */
  confidence: number;
}

let english: Promise<Tesseract.Worker> | undefined;
let orientation: Promise<Tesseract.Worker> | undefined;

/** Reads the page as one block, which keeps a label on the same row as an amount far to its right. */
export async function readRows(bitmap: Bitmap): Promise<OcrWord[][]> {
  english ??= start('eng', Tesseract.OEM.LSTM_ONLY);
  const { data } = await (await english).recognize(toPgm(bitmap), {}, { text: false, blocks: true });
  return (data.blocks ?? [])
    .flatMap((block) => block.paragraphs)
    .flatMap((paragraph) => paragraph.lines)
    .map((line) => line.words.map(toWord));
}

/** The clockwise turn, in degrees, that seems to set the page upright. Undefined when there is too little text. */
export async function detectTurn(bitmap: Bitmap): Promise<number | undefined> {
  orientation ??= start('osd', Tesseract.OEM.TESSERACT_ONLY);
  const { data } = await (await orientation).detect(toPgm(bitmap));
  return data.orientation_degrees ?? undefined;
}

function toWord({ text, confidence, bbox }: Tesseract.Word): OcrWord {
  return { text, confidence, left: bbox.x0, right: bbox.x1, top: bbox.y0, bottom: bbox.y1 };
}

function start(language: string, engine: Tesseract.OEM): Promise<Tesseract.Worker> {
  const manifest = createRequire(import.meta.url).resolve(`@tesseract.js-data/${language}/package.json`);
  return new Promise((resolve, reject) => {
    Tesseract.createWorker(language, engine, {
      // Without these two, the language is downloaded and then cached in the working directory.
      langPath: join(dirname(manifest), '4.0.0_best_int'),
      cacheMethod: 'none',
      // A language that fails to load is reported only here; the promise would never settle.
      errorHandler: reject,
    }).then(resolve, reject);
  });
}
