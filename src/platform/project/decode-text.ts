import { PerdureError } from '../../base/errors/perdure-error.ts';

/** UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, since nothing marks which. */
export function decodeText(bytes: Uint8Array, name: string): string {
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

/** JSON, code and settings begin with an ASCII character, so in UTF-16 one of the first two bytes is zero. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}
