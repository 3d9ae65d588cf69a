import { createHash, createHmac } from 'node:crypto';
import { isSealed, seal, unseal } from '../encryption/envelope.ts';
import type { Keys } from '../encryption/keys.ts';

/** A blob's name and stored bytes. Under a key the name is a keyed hash, so that it confirms no guess at the content. */
export function packBlob([key]: Keys, content: Uint8Array): { sha256: string; stored: Uint8Array } {
  if (!key) return { sha256: hash(content), stored: content };
  const sha256 = createHmac('sha256', key.naming).update(content).digest('hex');
  return { sha256, stored: seal(key, `blob ${sha256}`, content) };
}

/** A blob's content, or `undefined` if these are not the bytes that were stored under that name. */
export function unpackBlob(keys: Keys, sha256: string, stored: Uint8Array): Uint8Array | undefined {
  if (isSealed(stored)) return unseal(keys, `blob ${sha256}`, stored, `Blob ${sha256}`);
  return hash(stored) === sha256 ? stored : undefined;
}

function hash(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}
