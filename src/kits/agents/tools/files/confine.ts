import { lstat, realpath } from 'node:fs/promises';
import { isAbsolute, join, relative, sep, win32 } from 'node:path';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';

/**
 * Where a relative path leads, with no link left in it. Its last parts need not exist yet.
 *
 * @param root A real path.
 * @throws `TOOL_REFUSED` if any step of it is outside `root`.
 */
export async function confine(root: string, path: string): Promise<string> {
  const refuse = (why: string): never => {
    throw new PerdureError('TOOL_REFUSED', `The path ${JSON.stringify(path)} ${why}. Give a path inside the folder.`);
  };
  const parts = path.split(/[\\/]/);
  if (win32.parse(path).root !== '') refuse('is absolute');
  if (parts.includes('..')) refuse('has ".." in it');
  if (path.includes('\0')) refuse('has a NUL in it');

  let place = root;
  for (const part of parts) {
    place = join(place, part);
    const found = await lstat(place).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    if (!found?.isSymbolicLink()) continue;
    const target = await realpath(place).catch(() => undefined);
    // A broken link and one that leads outside get the same refusal, so that it does not reveal which files exist.
    place = target && isWithin(root, target) ? target : refuse('has a link that leads nowhere in the folder');
  }
  return place;
}

function isWithin(root: string, place: string): boolean {
  const way = relative(root, place);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}
