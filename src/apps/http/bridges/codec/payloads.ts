import type { Payload } from '@temporalio/common';
import { z } from 'zod';
import { mapRecord, TAG, type Wire } from '../../../../base/values/wire.ts';
import { decrypt, encrypt } from '../../../../platform/encryption/codec.ts';
import type { Blobs } from '../../../../platform/storage/blobs.ts';
import { Expansion } from './expand.ts';

const bytes = z.string().regex(/^[\w+/-]*={0,2}$/, 'Expected base64');

/** Temporal's `Payloads` message, as protobuf writes it in JSON. */
export const payloadsSchema = z.object({
  payloads: z
    .array(z.looseObject({ metadata: z.record(z.string(), bytes).nullish(), data: bytes.nullish() }))
    .default([]),
});
export type Payloads = z.output<typeof payloadsSchema>;
type JsonPayload = Payloads['payloads'][number];

export async function decodePayloads(blobs: Blobs, { payloads }: Payloads): Promise<Payloads> {
  const expansion = new Expansion(blobs);
  const decoded: JsonPayload[] = [];
  for (const given of payloads) {
    const stored = fromJson(given);
    const payload = await withBlobs(decrypt(blobs.keys, stored), expansion);
    decoded.push(payload === stored ? given : toJson(payload));
  }
  return { payloads: decoded };
}

export async function encodePayloads({ keys }: Blobs, { payloads }: Payloads): Promise<Payloads> {
  return { payloads: payloads.map((payload) => toJson(encrypt(keys, fromJson(payload)))) };
}

async function withBlobs(payload: Payload, expansion: Expansion): Promise<Payload> {
  const data = Buffer.from(payload.data ?? []);
  if (String(Buffer.from(payload.metadata?.encoding ?? [])) !== 'json/plain' || !data.includes(TAG)) return payload;
  let value: Wire;
  try {
    value = JSON.parse(String(data));
  } catch {
    return payload;
  }
  const expanded = await expansion.of(value);
  return expanded === value ? payload : { metadata: payload.metadata, data: Buffer.from(JSON.stringify(expanded)) };
}

function fromJson({ metadata, data }: JsonPayload): Payload {
  const read = (text: string): Buffer => Buffer.from(text, 'base64');
  return { metadata: mapRecord(metadata ?? {}, read), data: read(data ?? '') };
}

function toJson({ metadata, data }: Payload): JsonPayload {
  const write = (value: Uint8Array): string => Buffer.from(value).toString('base64');
  return { metadata: mapRecord(metadata ?? {}, write), data: write(data ?? new Uint8Array()) };
}
