import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { decode } from '../../../base/values/decode.ts';
import { encode } from '../../../base/values/encode.ts';
import { formatBytes } from '../../../base/values/size.ts';

const MAX_BYTES = 4 * 1024 ** 2;

export function toStored(value: unknown): string {
  const text = JSON.stringify(encode(value, 'INVALID_INPUT'));
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_BYTES) return text;
  throw new PerdureError(
    'PAYLOAD_TOO_LARGE',
    `A value in the store may take ${formatBytes(MAX_BYTES)}, and this one takes ${formatBytes(bytes)}. Split it, or store where to find it.`,
  );
}

export function fromStored<Value>(text: string): Value {
  return decode(JSON.parse(text)) as Value;
}
