import { PerdureError } from '../../../base/errors/perdure-error.ts';

/** With the scope, this stays under the 2,704 bytes that PostgreSQL can index. */
const MAX_BYTES = 2048;
/** It sorts before any character of an escaped name, so a namespace's rows and its children's lie together. */
const SEPARATOR = '\x01';

/** JSON's escapes keep the NULs and lone surrogates that a database would refuse, cut off or replace. */
export function escapeName(name: string): string {
  return JSON.stringify(name).slice(1, -1);
}

export function unescapeName(name: string): string {
  return JSON.parse(`"${name}"`);
}

/** An item's place, as its row holds it. */
export function addressOf(namespace: readonly string[], key: string): [path: string, key: string] {
  const path = pathOf(namespace);
  if (typeof key !== 'string') throw new PerdureError('INVALID_INPUT', 'A key in the store must be a string.');
  const name = escapeName(key);
  const bytes = Buffer.byteLength(path + name);
  if (bytes > MAX_BYTES) {
    const message = `A namespace and a key may take ${MAX_BYTES} bytes together, and these take ${bytes}. Use a hash as the key.`;
    throw new PerdureError('INVALID_INPUT', message);
  }
  return [path, name];
}

/** The paths of a namespace and of those below it: from the first, up to but not including the second. */
export function rangeOf(namespace: readonly string[]): [from: string, to: string] {
  const path = pathOf(namespace);
  return [path, `${path.slice(0, -1)}\x02`];
}

export function namespaceAt(path: string): string[] {
  return path.split(SEPARATOR).slice(1, -1).map(unescapeName);
}

function pathOf(namespace: readonly string[]): string {
  if (!Array.isArray(namespace) || namespace.some((name) => typeof name !== 'string')) {
    throw new PerdureError('INVALID_INPUT', 'A namespace in the store must be a list of strings, such as ["notes"].');
  }
  return ['', ...namespace.map(escapeName), ''].join(SEPARATOR);
}
