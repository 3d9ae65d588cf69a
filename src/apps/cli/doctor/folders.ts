import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PerdureError } from '../../../base/errors/perdure-error.ts';

export function nearestExisting(path: string): string {
  return existsSync(path) || path === dirname(path) ? path : nearestExisting(dirname(path));
}

/**
 * Shows that `folder` can be made and written to, by way of a scratch folder that `use` gets and that is then removed.
 *
 * @param setting The variable that chooses another folder.
 */
export async function tryFolder(
  folder: string,
  setting: string,
  use?: (scratch: string) => Promise<void>,
): Promise<void> {
  const parent = nearestExisting(folder);
  let scratch: string;
  try {
    scratch = mkdtempSync(join(parent, '.perdure-doctor-'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === 'ENOTDIR' ? 'is a file, and a folder is needed' : `cannot be written to (${code})`;
    throw new PerdureError('INVALID_CONFIGURATION', `${parent} ${problem}. Mend that, or point ${setting} elsewhere.`);
  }
  try {
    await use?.(scratch);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
