import { createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';

export interface EncryptionOptions {
  /**
   * 32 bytes in base64, or several such keys with commas between them: the first encrypts, and all decrypt. `false` is
   * no encryption. Unless set, it is `PERDURE_ENCRYPTION_KEY`. Workers and clients must agree on it.
   */
  encryptionKey?: string | false;
}

/** What is derived from one of the user's keys. No part reveals another, and printing a `KeyObject` shows no secret. */
export interface Key {
  /** In hexadecimal. It is no secret. */
  id: string;
  cipher: KeyObject;
  naming: KeyObject;
}

/** The first encrypts, and all decrypt. With none, nothing is encrypted. */
export type Keys = readonly Key[];

export const KEY_ID_BYTES: number = 8;

/** Node's decoder skips what is not base64, so it would make some key of any text. */
const KEY_TEXT = /^[\w+/-]{43}=?$/;

export function readKeys({ encryptionKey }: EncryptionOptions): Keys {
  const setting = encryptionKey ?? (process.env.PERDURE_ENCRYPTION_KEY || false);
  if (setting === false) return [];
  const source = setting === encryptionKey ? '"encryptionKey"' : 'PERDURE_ENCRYPTION_KEY';
  if (typeof setting !== 'string') throw malformed(`${source} is not text`);
  return setting.split(',').map((text, index, all) => {
    if (KEY_TEXT.test(text.trim())) return derive(Buffer.from(text.trim(), 'base64'));
    throw malformed(`${all.length > 1 ? `Key ${index + 1} of ` : ''}${source} is not 32 bytes in base64`);
  });
}

function derive(secret: Buffer): Key {
  const subkey = (use: string, bytes: number): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, '', `perdure ${use}`, bytes));
  return {
    id: subkey('key id', KEY_ID_BYTES).toString('hex'),
    cipher: createSecretKey(subkey('cipher', 32)),
    naming: createSecretKey(subkey('blob names', 32)),
  };
}

/** The setting is left out, since a slip in a key is still most of that key. */
function malformed(problem: string): PerdureError {
  return new PerdureError(
    'INVALID_CONFIGURATION',
    `${problem}. A key has 44 characters, as "openssl rand -base64 32" makes it, and several have commas between them.`,
  );
}
