import type { GcOptions } from '../../../client/internal.ts';
import type { CommonFlags } from '../options.ts';
import { describeCleanup } from '../output/cleanup.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function gc(given: CommonFlags & GcOptions): Promise<void> {
  const { minAge, dryRun } = given;
  return withClient(given, async (client, { blobs, server }) => {
    const cleanup = await client.gc({ minAge, dryRun });
    const scope = `Compared ${blobs.store?.location} with namespace "${server.namespace}" at ${server.address}.`;
    show(given, cleanup, `${scope}\n${describeCleanup(cleanup, dryRun ? 'Would remove' : 'Removed')}`);
  });
}
