import type { CommonFlags } from '../options.ts';
import { describeCleanup } from '../output/cleanup.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function threadDelete(
  given: CommonFlags & { graph: string; thread: string; tenant?: string },
): Promise<void> {
  const { graph, thread: id } = given;
  return withClient(given, async (client) => {
    const cleanup = await client.thread(graph, id, { tenantId: given.tenant }).delete();
    show(given, { id, ...cleanup }, `Deleted thread ${id}.\n${describeCleanup(cleanup)}`);
  });
}
