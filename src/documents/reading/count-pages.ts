import { askReader } from './ask-reader.ts';

/**
 * How many pages a PDF or an image has.
 *
 * @throws PerdureError `INVALID_INPUT` when the file cannot be read, with the cause and the way out.
 */
export async function countPages(file: string): Promise<number> {
  return askReader<number>({ file });
}
