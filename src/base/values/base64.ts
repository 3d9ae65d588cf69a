// Temporal's sandbox has no `Buffer`, and values are encoded there too.
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

export function isBuffer(value: unknown): boolean {
  return NodeBuffer?.isBuffer(value) ?? false;
}

export function toBase64(bytes: Uint8Array): string {
  if (NodeBuffer) return NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('base64');
  let text = '';
  for (let at = 0; at < bytes.length; at += 3) {
    const group = ((bytes[at] ?? 0) << 16) | ((bytes[at + 1] ?? 0) << 8) | (bytes[at + 2] ?? 0);
    for (let digit = 0; digit < 4; digit++)
      text += at + digit > bytes.length ? '=' : ALPHABET[(group >> (18 - 6 * digit)) & 63];
  }
  return text;
}

/** It is a `Buffer` where there is such a thing. */
export function fromBase64(text: string): Uint8Array {
  if (NodeBuffer) return NodeBuffer.from(text, 'base64');
  const digits = text.replace(/=+$/, '');
  return Uint8Array.from({ length: Math.floor((digits.length * 3) / 4) }, (_, at) => {
    const first = Math.floor((at * 4) / 3);
    const pair = (ALPHABET.indexOf(digits.charAt(first)) << 6) | ALPHABET.indexOf(digits.charAt(first + 1));
    return (pair >> (4 - 2 * (at % 3))) & 255;
  });
}
