import { join } from 'node:path';
import { findPackage } from '../../../../platform/packages/peers.ts';
import type { OcrSettings } from './protocol.ts';

/** Something that must be installed. The message gives the command. */
export class Lack extends Error {}

export const PDFIUM = '@hyzyla/pdfium';
export const SHARP = 'sharp';

export function languagePackage(code: string): string {
  return `@tesseract.js-data/${code}`;
}

/** Where a package is that Perdure does not declare, and which may be beside the project alone. */
export function findAddOn(name: string): string | undefined {
  return findPackage(name, [import.meta.url, join(process.cwd(), 'package.json')]);
}

/**
 * @param now What is about to be loaded. `ocr` stands for all that the engine needs.
 * @throws Lack with one command for all that reading lacks, so that the next file does not ask for more.
 */
export function requirePackages(now: typeof PDFIUM | typeof SHARP | 'ocr', { engine, languages }: OcrSettings): void {
  const wasm = engine === 'tesseract.js';
  const peers = [PDFIUM, SHARP, ...(wasm ? ['tesseract.js'] : [])];
  const addOns = wasm ? (languages ?? ['eng']).map(languagePackage) : [];
  const missing = [...peers.filter((name) => !findPackage(name)), ...addOns.filter((name) => !findAddOn(name))];
  if (!missing.some((name) => (now === 'ocr' ? name !== PDFIUM : name === now))) return;
  throw new Lack(`Reading this needs packages that are not installed. Run: npm install ${missing.join(' ')}`);
}
