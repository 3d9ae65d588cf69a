import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import type { OcrWord } from '../ocr-engine.ts';
import { findAddOn, Lack, PADDLE } from '../reader/packages.ts';
import type { Engine } from './open-engine.ts';

interface Line {
  text: string;
  /** Its confidence, from 0 to 1. */
  mean: number;
  box: [x: number, y: number][];
}

interface Ocr {
  /** Its argument goes straight to sharp, so bytes do as well as a path. */
  detect(image: Uint8Array): Promise<Line[]>;
}

/** Its memory grows with the image's pixels. */
const MAX_PIXELS = 1.2e6;

let loading: Promise<Ocr> | undefined;

/** PaddleOCR 4, with the model for Chinese and English that its npm package holds. */
export const paddle: Engine = {
  languages: {
    has: async (code) => code === 'eng' || code === 'chi_sim',
    howToAdd: () => 'PaddleOCR reads only "eng" and "chi_sim", so choose another "engine".',
  },
  async recognize({ png, width, height }) {
    loading ??= load();
    const ocr = await loading;
    const scale = Math.min(1, Math.sqrt(MAX_PIXELS / (width * height)));
    const image = sharp(png).resize({ width: Math.ceil(width * scale) });
    const lines = await ocr.detect(await image.toColourspace('srgb').png({ compressionLevel: 0 }).toBuffer());
    return lines.flatMap((line, row) => wordsOf(line, row, scale));
  },
};

async function load(): Promise<Ocr> {
  if (process.platform === 'win32') {
    throw new Lack(`On Windows, the telemetry of PaddleOCR's runtime cannot be turned off. Choose another "engine".`);
  }
  // ONNX Runtime reports to its maker unless this is set before it starts.
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const entry = createRequire(join(findAddOn(PADDLE) ?? '', 'package.json')).resolve(PADDLE);
  const module = (await import(pathToFileURL(entry).href)) as { default: { create(options: object): Promise<Ocr> } };
  return module.default.create({ onnxOptions: { intraOpNumThreads: 1, enableCpuMemArena: false } });
}

/** It gives a box for a whole line, so each word gets the share that its letters have. */
function wordsOf({ text, mean, box }: Line, row: number, scale: number): OcrWord[] {
  const [xs, ys] = [box.map(([x]) => x / scale), box.map(([, y]) => y / scale)];
  const [left, top, bottom] = [Math.min(...xs), Math.min(...ys), Math.max(...ys)];
  const pitch = (Math.max(...xs) - left) / text.length;
  return [...text.matchAll(/\S+/g)].map(({ 0: word, index }) => ({
    text: word,
    left: left + index * pitch,
    right: left + (index + word.length) * pitch,
    top,
    bottom,
    confidence: mean * 100,
    row,
  }));
}
