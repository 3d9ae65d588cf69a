import { OBJECT, type Rule } from '../../../base/option-rules.ts';
import { ENGINE_NAMES, type EngineName, type OcrEngine } from './ocr-engine.ts';

export interface OcrOptions {
  /**
   * Tesseract's codes, the main one first, such as `['fra', 'eng']`. Unless set, a page is read as English, and again
   * in its own language if that is told from its words and is installed.
   */
  languages?: readonly string[];
  /** `tesseract.js` unless set. `tesseract` is the system's program. */
  engine?: EngineName | OcrEngine;
}

export const PASSWORD: Rule = [(value) => typeof value === 'string', 'text'];

export const OCR_RULES: Record<keyof OcrOptions, Rule> = {
  languages: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((code) => /^[a-z]{3}(_[a-z]+)*$/.test(code)),
    `a list of Tesseract's three-letter codes, such as ["eng", "fra"]`,
  ],
  engine: [
    (value) =>
      ENGINE_NAMES.includes(value as EngineName) ||
      (OBJECT[0](value) && typeof (value as OcrEngine).recognize === 'function'),
    '"tesseract.js", "tesseract" or an object with a recognize() method',
  ],
};
