import type { Payload, PayloadCodec } from '@temporalio/common';
import proto from '@temporalio/proto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { seal, unseal } from './envelope.ts';
import { type EncryptionOptions, type Keys, readKeys } from './keys.ts';

const ENCODING = Buffer.from('binary/perdure-encrypted');
const LABEL = 'payload';
const { Payload: Message } = proto.temporal.api.common.v1;

/** Encrypts whole payloads, metadata and all. Those that are not encrypted are read as they are, with or without keys. */
export function codecFor(keys: Keys): PayloadCodec {
  return {
    encode: async (payloads) => payloads.map((payload) => encrypt(keys, payload)),
    async decode(payloads, context) {
      const run = context && 'workflowId' in context ? context.workflowId : undefined;
      return payloads.map((payload) => decrypt(keys, payload, run));
    },
  };
}

/**
 * Perdure's encryption as a codec, for a Temporal worker or client of your own that starts graphs or reads their results.
 *
 * @example
 * await Worker.create({ ...options, dataConverter: { payloadCodecs: [encryptionCodec()] } });
 */
export function encryptionCodec(options: EncryptionOptions = {}): PayloadCodec {
  return codecFor(readKeys(options));
}

export function encrypt([key]: Keys, payload: Payload): Payload {
  if (!key) return payload;
  return { metadata: { encoding: ENCODING }, data: seal(key, LABEL, Message.encode(payload).finish()) };
}

/** @throws `ENCRYPTION_KEY_MISSING` or `PAYLOAD_DAMAGED`. Neither holds any of the payload. */
export function decrypt(keys: Keys, payload: Payload, run?: string): Payload {
  const encoding = payload.metadata?.encoding;
  if (!encoding || !ENCODING.equals(encoding)) return withoutProtobuf(payload);
  const what = run === undefined ? 'The data' : `The data of "${run}"`;
  const bytes = unseal(keys, LABEL, payload.data ?? new Uint8Array(), what);
  if (bytes) return Message.decode(bytes);
  throw new PerdureError(
    'PAYLOAD_DAMAGED',
    `${what} was altered after it was encrypted, or was encrypted by a newer Perdure. Restore the server's database from a backup, or upgrade.`,
  );
}

/** Another SDK's activity may return a Protobuf message, whose type is not known here. It is read as its JSON or its bytes. */
function withoutProtobuf(payload: Payload): Payload {
  if (!payload.metadata?.messageType) return payload;
  const encoding = Buffer.from(payload.metadata.encoding ?? [])
    .toString()
    .replace('/protobuf', '/plain');
  return { ...payload, metadata: { encoding: Buffer.from(encoding) } };
}
