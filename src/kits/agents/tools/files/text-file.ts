import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { access, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';

/** UTF-8 or UTF-16, without its byte-order mark and with `\n` for line ends. */
export async function readText(file: string, maxBytes: number): Promise<string> {
  // Without O_NONBLOCK, opening a named pipe waits for a writer.
  const handle = await open(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    if (!(await handle.stat()).isFile()) throw new Error('it is not a file');
    const bytes = await buffer(handle.createReadStream({ end: maxBytes, autoClose: false }));
    if (bytes.length > maxBytes) throw new Error(`it is over the limit of ${maxBytes} bytes`);
    return decode(bytes).replaceAll('\r\n', '\n');
  } finally {
    await handle.close();
  }
}

/** A reader sees the old text or the new, and never a part. A file that is replaced keeps its permissions. */
export async function writeText(file: string, text: string, maxBytes: number): Promise<void> {
  if (Buffer.byteLength(text) > maxBytes) throw new Error(`the text is over the limit of ${maxBytes} bytes`);
  const before = await stat(file).catch(() => undefined);
  if (before && !before.isFile()) throw new Error('it is not a file');
  // Renaming would replace a read-only file too.
  if (before) await access(file, constants.W_OK);
  await mkdir(dirname(file), { recursive: true });
  const draft = join(dirname(file), `.${randomUUID()}.tmp`);
  const handle = await open(draft, 'wx');
  try {
    if (before) await handle.chmod(before.mode & 0o777);
    await handle.writeFile(text);
    await handle.sync();
    await handle.close();
    await rename(draft, file);
  } catch (error) {
    await handle.close();
    await rm(draft, { force: true });
    throw error;
  }
}

function decode(bytes: Buffer): string {
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text;
  } catch {
    // Refused below, like any other binary file.
  }
  throw new Error('it is not text in UTF-8 or UTF-16');
}

/** With no mark, UTF-16 shows by the zero half of its first ASCII character. */
function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const zero = bytes.indexOf(0);
  return zero < 0 ? 'utf-8' : zero % 2 ? 'utf-16le' : 'utf-16be';
}
