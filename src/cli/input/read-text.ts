import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { messageOf, PerdureError } from '../../errors/perdure-error.ts';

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

/** UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, since nothing marks which. */
function decodeText(bytes: Buffer, name: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    const [before = ''] = new TextDecoder(encodingOf(bytes)).decode(bytes).split('\ufffd');
    throw new PerdureError(
      'USAGE',
      `${name} is not UTF-8 or UTF-16 at line ${before.split('\n').length}. Save it as UTF-8.`,
    );
  }
}

/** JSON and code begin with an ASCII character, so in UTF-16 one of the first two bytes is zero. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}
