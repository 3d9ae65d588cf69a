const LONG = 64 * 1024;
/** Characters that take more than one byte in JSON: those that are escaped, and those beyond ASCII. */
const WIDE = /[^ !#-[\]-~]/;

/** The bytes of a value's JSON in UTF-8. */
export function bytesOf(value: unknown): number {
  if (roughSize(value, LONG) <= LONG) return utf8Length(JSON.stringify(value) ?? '');
  // Long strings are counted apart, so that measuring a file's base64 makes no copy of it.
  let apart = 0;
  const rest = JSON.stringify(value, (_key, item: unknown) => {
    if (typeof item !== 'string' || item.length < LONG) return item;
    apart += WIDE.test(item) ? utf8Length(JSON.stringify(item)) - 2 : item.length;
    return '';
  });
  return apart + utf8Length(rest);
}

function utf8Length(text: string): number {
  let bytes = text.length;
  for (let index = text.search(/[\u0080-\uffff]/); index >= 0 && index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0x7f) bytes += unit > 0x7ff && (unit < 0xd800 || unit > 0xdfff) ? 2 : 1;
  }
  return bytes;
}

/** About the length of a value's JSON, without building it. It stops counting once past `enough`. */
export function roughSize(value: unknown, enough: number = Number.POSITIVE_INFINITY): number {
  if (typeof value === 'string') return value.length + 3;
  if (typeof value !== 'object' || value === null) return 8;
  let size = 3;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && size <= enough; index++) size += roughSize(value[index], enough - size);
    return size;
  }
  for (const key in value) {
    if (size > enough) break;
    size += key.length + 3 + roughSize((value as Record<string, unknown>)[key], enough - size);
  }
  return size;
}

export function formatBytes(bytes: number): string {
  return bytes < 1024 ** 2 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}
