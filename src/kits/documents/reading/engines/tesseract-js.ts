import { copyFile, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import Tesseract from 'tesseract.js';
import { findAddOn, Lack, languagePackage } from '../reader/packages.ts';
import type { Engine } from './open-engine.ts';
import { wordsOfTsv } from './tsv.ts';

/** Each Tesseract worker takes about 100 MB. Two let a page be read as English and then in its own language. */
const WORKERS_KEPT = 2;

/** By their languages, the latest used last. */
const workers = new Map<string, Tesseract.Worker>();

/** Its default is to read the page as one block, which keeps a label on the same row as an amount far to its right. */
export const tesseractJs: Engine = {
  repeats: true,
  languages: { has: async (code) => findAddOn(languagePackage(code)) !== undefined, howToAdd },
  async recognize({ png }, { languages }) {
    const worker = await workerFor(languages);
    const { data } = await worker.recognize(png as Buffer, {}, { text: false, tsv: true });
    return wordsOfTsv(data.tsv ?? '');
  },
};

function howToAdd(codes: readonly string[]): string {
  return `Run: npm install ${codes.map(languagePackage).join(' ')}`;
}

async function workerFor(languages: readonly string[]): Promise<Tesseract.Worker> {
  const key = languages.join('+');
  const worker = workers.get(key) ?? (await start(languages));
  workers.delete(key);
  workers.set(key, worker);
  for (const [old, unused] of [...workers].slice(0, -WORKERS_KEPT)) {
    workers.delete(old);
    await unused.terminate();
  }
  return worker;
}

async function start(languages: readonly string[]): Promise<Tesseract.Worker> {
  const [only, ...others] = languages;
  if (only && others.length === 0) return startFrom(dirname(dataOf(only)), languages);
  // It looks for all languages in one folder, and each has a package of its own.
  const folder = await mkdtemp(join(tmpdir(), 'perdure-languages-'));
  try {
    for (const file of languages.map(dataOf)) await copyFile(file, join(folder, basename(file)));
    return await startFrom(folder, languages);
  } finally {
    await rm(folder, { recursive: true });
  }
}

function startFrom(langPath: string, languages: readonly string[]): Promise<Tesseract.Worker> {
  return new Promise((resolve, reject) => {
    Tesseract.createWorker([...languages], Tesseract.OEM.LSTM_ONLY, {
      // Without these two, a language is downloaded and then cached in the working directory.
      langPath,
      cacheMethod: 'none',
      // A language that fails to load is reported only here; the promise would never settle.
      errorHandler: reject,
    }).then(resolve, reject);
  });
}

function dataOf(code: string): string {
  const folder = findAddOn(languagePackage(code));
  if (!folder) throw new Lack(`The language "${code}" is not installed. ${howToAdd([code])}`);
  return join(folder, '4.0.0_best_int', `${code}.traineddata.gz`);
}
