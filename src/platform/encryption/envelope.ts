import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { KEY_ID_BYTES, type Key, type Keys } from './keys.ts';

// An envelope is the magic, the version, the key's id, the nonce, the ciphertext and the tag. No JSON starts as it does.
const MAGIC = Buffer.from('PDE');
const VERSION = 1;
const ID_AT = MAGIC.length + 1;
const NONCE_AT = ID_AT + KEY_ID_BYTES;
const BODY_AT = NONCE_AT + 12;
const TAG_BYTES = 16;
const CIPHER = 'aes-256-gcm';

/** @param label What the bytes are. It is authenticated with the header, so an envelope cannot pass for another thing. */
export function seal(key: Key, label: string, bytes: Uint8Array): Buffer {
  const header = Buffer.concat([MAGIC, Buffer.of(VERSION), Buffer.from(key.id, 'hex')]);
  const nonce = randomBytes(BODY_AT - NONCE_AT);
  const cipher = createCipheriv(CIPHER, key.cipher, nonce).setAAD(Buffer.concat([header, Buffer.from(label)]));
  return Buffer.concat([header, nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
}

export function isSealed(bytes: Uint8Array): boolean {
  return bytes.length >= BODY_AT + TAG_BYTES && MAGIC.equals(bytes.subarray(0, MAGIC.length));
}

/**
 * What {@link seal} was given, or `undefined` if the envelope was altered.
 *
 * @param what Names the bytes at the start of an error's message.
 * @throws `ENCRYPTION_KEY_MISSING` when its key is not among `keys`.
 */
export function unseal(keys: Keys, label: string, envelope: Uint8Array, what: string): Buffer | undefined {
  if (!isSealed(envelope) || envelope[MAGIC.length] !== VERSION) return undefined;
  const id = Buffer.from(envelope.subarray(ID_AT, NONCE_AT)).toString('hex');
  const key = keys.find((one) => one.id === id);
  if (!key) throw keyMissing(what, id, keys);
  const decipher = createDecipheriv(CIPHER, key.cipher, envelope.subarray(NONCE_AT, BODY_AT))
    .setAAD(Buffer.concat([envelope.subarray(0, NONCE_AT), Buffer.from(label)]))
    .setAuthTag(envelope.subarray(-TAG_BYTES));
  const bytes = decipher.update(envelope.subarray(BODY_AT, -TAG_BYTES));
  try {
    decipher.final();
    return bytes;
  } catch {
    return undefined;
  }
}

export function isKeyMissing(thrown: unknown): thrown is PerdureError & { code: 'ENCRYPTION_KEY_MISSING' } {
  return thrown instanceof PerdureError && thrown.code === 'ENCRYPTION_KEY_MISSING';
}

function keyMissing(what: string, id: string, keys: Keys): PerdureError {
  const held = keys.length > 0 ? `only ${keys.map((key) => key.id).join(', ')}` : 'no key';
  return new PerdureError(
    'ENCRYPTION_KEY_MISSING',
    `${what} is encrypted with the key whose id is ${id}, and this process has ${held}. Add that key to PERDURE_ENCRYPTION_KEY or "encryptionKey".`,
  );
}
