import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheDirectory } from '../../src/platform/embedded-server/cache-directory.ts';

/** Gives a Python that has these packages, in the cache under `name`. Only a finished folder is renamed into place, so test files need no lock. */
export async function pythonWith(name: string, packages: string[]): Promise<string> {
  const folder = join(cacheDirectory(), name);
  const pythonIn = (venv: string) => join(venv, 'bin', 'python');
  if (existsSync(folder)) return pythonIn(folder);

  await mkdir(cacheDirectory(), { recursive: true });
  const scratch = await mkdtemp(`${folder}-`);
  try {
    await promisify(execFile)('python3', ['-m', 'venv', scratch]);
    await promisify(execFile)(pythonIn(scratch), ['-m', 'pip', 'install', '--quiet', '--no-input', ...packages]);
    await rename(scratch, folder);
  } catch (cause) {
    if (!existsSync(folder))
      throw new Error(`These tests need python3 with venv and pip, to install ${name}.`, { cause });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  return pythonIn(folder);
}
