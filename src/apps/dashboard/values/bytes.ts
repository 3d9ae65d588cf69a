import { isWireObject, tagOf, type Wire } from '../../../base/values/wire.ts';

/** The base64 of a value that stands for bytes. */
export function base64Of(value: Wire | undefined): string | undefined {
  const isBytes = ['bytes', 'buffer', 'arraybuffer'].includes(String(tagOf(value)));
  return isBytes && isWireObject(value) ? String(value.value) : undefined;
}

export function sizeOf(base64: string): number {
  return (base64.length * 3) / 4 - (base64.slice(-2).split('=').length - 1);
}

export function toBytes(base64: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
}

export function readAsBase64(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(';base64,')[1] ?? '');
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}
