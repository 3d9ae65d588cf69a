import { constants, rmSync } from 'node:fs';
import { access, open, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { startOf } from '../../../base/text.ts';
import { DOCUMENT_NAME } from './find-files.ts';

/** @throws `USAGE`, before any work is done, unless `file` can be written with no harm to a document or an input. */
export async function checkOutput(file: string, inputs: readonly (string | undefined)[]): Promise<void> {
  const refuse = (why: string): never => {
    throw new PerdureError('USAGE', `--output ${file} ${why}`);
  };
  // `--output *.pdf` makes the first document the output, and no input.
  if (DOCUMENT_NAME.test(file)) refuse('is named like a document. Give a .csv or .jsonl file.');
  const existing = await stat(file, { bigint: true }).catch(() => undefined);
  if (existing && !existing.isFile()) refuse('is not a regular file. Name a file, or leave the option out.');
  for (const input of inputs) {
    if (input === undefined) continue;
    const other = existing && (await stat(input, { bigint: true }).catch(() => undefined));
    if (resolve(input) === resolve(file) || (other && other.ino === existing?.ino && other.dev === existing.dev))
      refuse('is one of the inputs, and would be lost. Choose another name.');
  }
  const folder = dirname(await targetOf(file));
  for (const path of existing ? [folder, file] : [folder]) {
    await access(path, constants.W_OK).catch(({ code }: NodeJS.ErrnoException) =>
      refuse(code === 'ENOENT' ? 'is in a folder that does not exist. Create it.' : `cannot be written (${code}).`),
    );
  }
}

/** Replaces the file in one step, so that it is the old one or the whole new one, whenever the process ends. */
export async function writeOutput(file: string, text: AsyncIterable<string>): Promise<void> {
  const target = await targetOf(file);
  const temporary = join(dirname(target), `.${startOf(basename(target), 50)}.${process.pid}.tmp`);
  const remove = (): void => rmSync(temporary, { force: true });
  process.once('exit', remove);
  try {
    const handle = await open(temporary, 'w', (await stat(target).catch(() => undefined))?.mode);
    try {
      await writeFile(handle, text);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(temporary, target);
  } catch (error) {
    if (error instanceof PerdureError) throw error;
    const way = 'If a spreadsheet has it open, close it. The results are kept, so the same command is quick now.';
    throw new PerdureError('USAGE', `Cannot write ${file}: ${messageOf(error)}. ${way}`);
  } finally {
    remove();
    process.off('exit', remove);
  }
}

/** Follows a symbolic link, so that the file is replaced and the link is kept. */
function targetOf(file: string): Promise<string> {
  return realpath(file).catch(() => resolve(file));
}
