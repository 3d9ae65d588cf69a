import { askReader } from './ask-reader.ts';
import type { PageText } from './reader/protocol.ts';

/**
 * The text of one page, counted from 1: its text layer if that is sound, else OCR. Columns keep their places, two or
 * more spaces apart, and `[?]` follows digits that OCR is unsure of. Any number of pages may be asked for at once;
 * they queue for the machine's cores.
 *
 * @throws PerdureError `INVALID_INPUT` when the file cannot be read, with the cause and the way out.
 */
export async function readPage(file: string, page: number, signal?: AbortSignal): Promise<PageText> {
  // Node warns when more than ten listeners share a signal, so each page listens to one of its own.
  return askReader<PageText>({ file, page }, signal && AbortSignal.any([signal]));
}
