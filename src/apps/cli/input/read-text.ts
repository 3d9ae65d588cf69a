import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { decodeText } from '../../../platform/project/decode-text.ts';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

let stdinTaken = false;

export async function readTextFile(file: string): Promise<string> {
  const bytes = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    throw new PerdureError('USAGE', `Cannot read ${file}: ${REASONS[error.code ?? ''] ?? messageOf(error)}.`);
  });
  return decodeText(bytes, file);
}

export async function readStdin(): Promise<string> {
  if (stdinTaken)
    throw new PerdureError('USAGE', 'Only one value can come from standard input. Use @file for the other.');
  stdinTaken = true;
  return decodeText(await buffer(process.stdin), 'Standard input');
}
