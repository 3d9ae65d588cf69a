import { isIPv4 } from 'node:net';
import { PerdureError } from '../../base/errors/perdure-error.ts';

const HOST_AND_PORT = /^(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?$/i;

/** The address as `host:port`. */
export function normalizeAddress(address: string): string {
  const [, host, port = '7233'] = HOST_AND_PORT.exec(address.trim()) ?? [];
  if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535) return `${host}:${port}`;
  const shown = address.replace(/^(\w+:\/\/)?.*@/s, '$1***@').replace(/\?.*/s, '?***');
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `"${shown}" is not a Temporal address. Give host:port with no scheme, such as localhost:7233.`,
  );
}

/** Whether a `host:port` is on this machine, going by its name alone. */
export function isLoopback(address: string): boolean {
  const host = address.slice(0, address.lastIndexOf(':')).toLowerCase();
  return host === 'localhost' || host === '[::1]' || (isIPv4(host) && host.startsWith('127.'));
}
