import type { EngineName, OcrImage, OcrWord } from '../ocr-engine.ts';
import type { Page } from '../page.ts';

/** A page's own text or, when it needs OCR, a file that holds that page alone. */
export type Content = string | Uint8Array;
export type Recognized = Omit<Page, 'page' | 'method'>;

export interface OcrSettings {
  /** `own` is the caller's, which lives in the caller's process. */
  engine: EngineName | 'own';
  languages?: readonly string[];
}

/** `split` gives a `Content` for each page. `recognize` takes the bytes of one, and gives a `Recognized`. */
export interface Request {
  job: 'split' | 'recognize';
  bytes: Uint8Array;
  password?: string;
  settings: OcrSettings;
}

/** A message is copied twice on each side, so a file follows its order on standard input, and pages come back one by one. */
export type Order = Omit<Request, 'bytes'> & { size: number };
export type Piece = { piece: Content };

/** `refused` blames the file, and reads on from its name. `lacking` blames the installation, and `failed` the reader. */
export type Reply = { value: unknown } | { refused: string } | { lacking: string } | { failed: string };

/** While it works on a request, the reader may ask the caller's engine. */
export type EngineCall = { image: OcrImage; languages: readonly string[] };
export type EngineAnswer = { words: OcrWord[] };
