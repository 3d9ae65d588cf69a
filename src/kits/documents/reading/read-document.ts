import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, type Rule } from '../../../base/option-rules.ts';
import { describe } from '../../../base/parse.ts';
import { loadFile } from './load-file.ts';
import type { Page } from './page.ts';
import { readPart, splitFile } from './parts.ts';
import { OCR_RULES, type OcrOptions, PASSWORD } from './reading-options.ts';

export interface ReadDocumentOptions extends OcrOptions {
  /** Opens an encrypted PDF. */
  password?: string;
  /** Stops the reading at once. */
  signal?: AbortSignal;
}

export interface DocumentText {
  pages: Page[];
  /** The text of all pages, with an empty line between them. */
  text: string;
}

const SIGNAL: Rule = [(value) => value instanceof AbortSignal, 'an AbortSignal'];
const RULES = { ...OCR_RULES, password: PASSWORD, signal: SIGNAL };

/**
 * The text of a PDF, PNG, JPEG, WebP or TIFF file: each page's text layer if that is sound, else OCR. It needs no
 * server. The work is done in child processes, one for each core, which keep nothing alive once it is done.
 *
 * @throws `INVALID_INPUT` when the file cannot be read, and `INVALID_CONFIGURATION` when a package is missing.
 * @example
 * const { pages, text } = await readDocument('scan.pdf', { languages: ['fra'] });
 */
export async function readDocument(
  file: string | Uint8Array,
  options: ReadDocumentOptions = {},
): Promise<DocumentText> {
  checkOptions('readDocument()', options, RULES);
  if (typeof file !== 'string' && !(file instanceof Uint8Array)) {
    throw new PerdureError('INVALID_INPUT', `readDocument() takes a path or a Uint8Array, and got ${describe(file)}.`);
  }
  const done = new AbortController();
  const stops = options.signal ? [done.signal, options.signal] : [done.signal];
  // Node warns when more than ten listeners share a signal, so each request listens to one of its own.
  const own = (): ReadDocumentOptions => ({ ...options, signal: AbortSignal.any(stops) });
  try {
    const parts = await splitFile(await loadFile(file, typeof file === 'string' ? file : ''), own());
    const pages = await Promise.all(parts.map((part, index) => readPart(index + 1, part, own())));
    return { pages, text: pages.map(({ text }) => text).join('\n\n') };
  } finally {
    done.abort();
  }
}
