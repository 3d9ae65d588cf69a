import { statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { BLOB_DIRECTORY_KEY, UI_URL_KEY } from '../embedded-server/namespace-record.ts';
import { isLoopback } from './address.ts';

interface LocalHints {
  blobDirectory?: string;
  uiUrl?: string;
}

/**
 * What an embedded or throwaway server's starter recorded in its namespace. A remote cluster must not choose where this
 * process writes, and a forwarded port may lead to another machine, so the address must be local and the folder here.
 */
export function localHints(address: string, data: Record<string, string>): LocalHints {
  const { [BLOB_DIRECTORY_KEY]: blobDirectory, [UI_URL_KEY]: uiUrl = '' } = data;
  if (!isLoopback(address) || blobDirectory === undefined || !isFolder(blobDirectory)) return {};
  return { blobDirectory, uiUrl: /^http:\/\/127\.0\.0\.1:\d+$/.test(uiUrl) ? uiUrl : undefined };
}

function isFolder(path: string): boolean {
  try {
    return isAbsolute(path) && statSync(path).isDirectory();
  } catch {
    return false;
  }
}
