import { createHash } from 'node:crypto';

/** Text that differs for each seed and hardly compresses, so that no store can gain by sharing or packing it. */
export function textOf(seed, length) {
  const outputLength = Math.ceil(length * 0.75);
  return createHash('shake128', { outputLength }).update(String(seed)).digest('base64url').slice(0, length);
}

export const NOTE_LENGTH = 2048;

export function noteOf(seed, index) {
  return textOf(`${seed} ${index}`, NOTE_LENGTH);
}
