import { readFile, stat } from 'node:fs/promises';
import { LIMITS } from './limits.ts';
import { Refusal } from './refusal.ts';

const MISSING = 'does not exist. Check the path.';
const FORBIDDEN = 'may not be read by this user. Check its permissions.';
const CAUSES: Record<string, string> = {
  ENOENT: MISSING,
  ENOTDIR: MISSING,
  ENAMETOOLONG: MISSING,
  ERR_INVALID_ARG_VALUE: MISSING,
  ELOOP: 'is a link that leads in a circle. Check the path.',
  EACCES: FORBIDDEN,
  EPERM: FORBIDDEN,
};

export async function loadFile(file: string): Promise<Buffer> {
  const stats = await stat(file).catch(explain);
  if (stats.isDirectory()) throw new Refusal('is a directory. Give one PDF or image in it.');
  if (!stats.isFile()) throw new Refusal('is not a regular file. Save the document to a file first.');
  if (stats.size === 0) throw new Refusal('is empty. Give a PDF or an image.');
  const megabytes = Math.ceil(stats.size / 1e6);
  if (megabytes > LIMITS.megabytes) {
    throw new Refusal(`is ${megabytes} MB, over the limit of ${LIMITS.megabytes} MB. Split or compress it.`);
  }
  return readFile(file).catch(explain);
}

function explain(error: NodeJS.ErrnoException): never {
  const cause = CAUSES[error.code ?? ''];
  throw cause ? new Refusal(cause) : error;
}
