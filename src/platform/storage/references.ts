import { isBlobRef } from '../../base/values/wire.ts';
import { isSha256 } from './blob-store.ts';

/** The hashes of the blobs that some JSON names. Those blobs may name more. */
export function referencesIn(json: unknown): Set<string> {
  const found = new Set<string>();
  const unseen = [json];
  while (unseen.length > 0) {
    const value = unseen.pop();
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    if (isBlobRef(value) && isSha256(value.sha256)) found.add(value.sha256);
    else for (const inner of Object.values(value)) unseen.push(inner);
  }
  return found;
}
