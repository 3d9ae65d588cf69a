import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { defaultPayloadConverter } from '@temporalio/common';
import { connect } from 'perdure/client';
import { afterEach, expect, test, vi } from 'vitest';
import { decrypt, encrypt } from '../../../src/platform/encryption/codec.ts';
import { readKeys } from '../../../src/platform/encryption/keys.ts';
import { packBlob, unpackBlob } from '../../../src/platform/storage/blob-format.ts';
import { KEY_MISSING, newKey } from '../../engine/encryption/support.ts';

const [a, b] = [newKey(), newKey()];
const keysOf = (encryptionKey) => readKeys({ encryptionKey });
const ids = (keys) => keys.map(({ id }) => id);
const payload = defaultPayloadConverter.toPayload({ secret: 1 });
const read = (keys, sealed) => defaultPayloadConverter.fromPayload(decrypt(keys, sealed));

afterEach(() => void vi.unstubAllEnvs());

test('the option wins over the variable, and a key is the same however it was saved', () => {
  vi.stubEnv('PERDURE_ENCRYPTION_KEY', `\uFEFF${a} ,\r\n${Buffer.from(b, 'base64').toString('base64url')}\r\n`);
  expect(ids(readKeys({}))).toEqual([keysOf(a)[0].id, keysOf(b)[0].id]);
  expect([keysOf(b).length, keysOf(false).length]).toEqual([1, 0]);
  vi.stubEnv('PERDURE_ENCRYPTION_KEY', '');
  expect(readKeys({})).toEqual([]);
});

test.each([
  ['short', a.slice(4), '"encryptionKey" is not 32 bytes'],
  ['hexadecimal', Buffer.from(a, 'base64').toString('hex'), 'is not 32 bytes'],
  ['not base64', `!${a.slice(1)}`, 'is not 32 bytes'],
  ['empty', '', 'is not 32 bytes'],
  ['second of two', `${a},${b.slice(1, -1)}`, 'Key 2 of'],
  ['not text', [a], 'is not text'],
])('a key that is %s is refused before connecting, and not shown', async (_what, encryptionKey, problem) => {
  const error = await connect({ encryptionKey }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'INVALID_CONFIGURATION', message: expect.stringContaining(problem) });
  for (const part of [a.slice(8, 20), b.slice(8, 20), String(encryptionKey).slice(8, 20) || a])
    expect(inspect(error)).not.toContain(part);
});

test('the first key encrypts, with a fresh nonce, and any decrypts', () => {
  const [one, two] = [0, 1].map(() => encrypt(keysOf(`${a},${b}`), payload));
  expect(one.data).not.toEqual(two.data);
  expect(read(keysOf(`${b},${a}`), one)).toEqual({ secret: 1 });
  for (const keys of [keysOf(b), []]) expect(() => read(keys, one)).toThrow(expect.objectContaining(KEY_MISSING));
  expect(read(keysOf(a), payload)).toEqual({ secret: 1 });
});

test('what version 1 stored stays readable', () => {
  const keys = keysOf(Buffer.alloc(32, 7).toString('base64'));
  const metadata = { encoding: Buffer.from('binary/perdure-encrypted') };
  expect(
    read(keys, {
      metadata,
      data: Buffer.from(
        'UERFARyOv5TXgrhpVxKCLeCn63+5mmNyywG6BxNydilzDCIk1KHMjM6NjHug9oFt77b06rwbZB2kvUW97sbgG9YE56QArkFu',
        'base64',
      ),
    }),
  ).toBe('kept');
  const name = '05cca14f60e999d4a4175ce68320f8906957aa1e0a908268fae6a19782b9811a';
  expect(
    String(
      unpackBlob(keys, name, Buffer.from('UERFARyOv5TXgrhpjfYUhkcxJvT+wQa8iFhlIVR7MplbLQOexyXgi57s/X/mkQ==', 'base64')),
    ),
  ).toBe('"kept"');
});

test('a payload with any byte changed, or cut anywhere, is refused', () => {
  const keys = keysOf(a);
  const sealed = encrypt(keys, payload);
  for (let at = 0; at < sealed.data.length; at++) {
    const data = Buffer.from(sealed.data);
    data[at] ^= 1;
    const code = at >= 4 && at < 12 ? 'ENCRYPTION_KEY_MISSING' : 'PAYLOAD_DAMAGED';
    expect(() => read(keys, { ...sealed, data })).toThrow(expect.objectContaining({ code }));
    expect(() => read(keys, { ...sealed, data: sealed.data.subarray(0, at) })).toThrow('was altered');
  }
});

test("a blob's name depends on the key, and no other bytes pass under it", () => {
  const [keys, content] = [keysOf(a), Buffer.from('"guess"')];
  const { sha256, stored } = packBlob(keys, content);
  expect(packBlob(keysOf(`${a},${b}`), content).sha256).toBe(sha256);
  expect([packBlob(keysOf(b), content).sha256, createHash('sha256').update(content).digest('hex')]).not.toContain(
    sha256,
  );
  expect(unpackBlob(keys, sha256, stored)).toEqual(content);
  for (const other of [
    packBlob(keys, Buffer.from('1')).stored,
    encrypt(keys, payload).data,
    content,
    stored.subarray(0, -1),
  ])
    expect(unpackBlob(keys, sha256, other)).toBeUndefined();
});
