import type { OcrEngine } from '../ocr-engine.ts';
import type { OcrSettings } from '../reader/protocol.ts';

/** An engine, and what the reader must know to use it well. */
export interface Engine extends OcrEngine {
  /** Whether further passes, over altered copies of a page, find enough to be worth their time. */
  repeats?: boolean;
  /** Whether its images leave this machine, perhaps, and so are worth compressing. */
  remote?: boolean;
  /** Absent when the engine sees to languages itself. */
  languages?: {
    has(code: string): Promise<boolean>;
    /** A sentence that says how to install them. */
    howToAdd(codes: readonly string[]): string;
  };
}

export async function openEngine(name: OcrSettings['engine']): Promise<Engine> {
  if (name === 'tesseract.js') return (await import('./tesseract-js.ts')).tesseractJs;
  if (name === 'tesseract') return (await import('./system-tesseract.ts')).systemTesseract;
  return (await import('./own-engine.ts')).ownEngine;
}
