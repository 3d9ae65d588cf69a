import { formatBytes } from '../../../base/values/size.ts';
import type { BlobCount, Cleanup } from '../../../client/internal.ts';

export function describeCleanup({ removed, needed, spared }: Cleanup, verb: string = 'Removed'): string {
  const amount = ({ blobs, bytes }: BlobCount): string =>
    `${blobs} blob${blobs === 1 ? '' : 's'} (${formatBytes(bytes)})`;
  return [
    `${verb} ${amount(removed)}.`,
    ...(needed.blobs > 0 ? [`Still needed: ${amount(needed)}.`] : []),
    ...(spared.blobs > 0 ? [`Written too lately to remove, and left for a later gc: ${amount(spared)}.`] : []),
  ].join('\n');
}
