import { readFile, stat } from 'node:fs/promises';
import { formatOf } from './format.ts';
import { checkSize } from './limits.ts';
import { blame, Refusal } from './refusal.ts';

/** A file's content, and what messages call it. */
export interface NamedFile {
  name: string;
  bytes: Uint8Array;
}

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

/** @throws `INVALID_INPUT` unless the source is a file of a known format, within the limit on bytes. */
export async function loadFile(source: string | Uint8Array, name: string): Promise<NamedFile> {
  try {
    const bytes = typeof source === 'string' ? await readPath(source) : source;
    checkSize(bytes.length);
    formatOf(bytes);
    return { name, bytes };
  } catch (error) {
    throw blame(name, error);
  }
}

async function readPath(path: string): Promise<Buffer> {
  const stats = await stat(path).catch(explain);
  if (stats.isDirectory()) throw new Refusal('is a directory. Give one PDF or image in it.');
  if (!stats.isFile()) throw new Refusal('is not a regular file. Save the document to a file first.');
  checkSize(stats.size);
  return readFile(path).catch(explain);
}

function explain(error: NodeJS.ErrnoException): never {
  const cause = CAUSES[error.code ?? ''];
  throw cause ? new Refusal(cause) : error;
}
