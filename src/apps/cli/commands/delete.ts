import type { CommonFlags } from '../options.ts';
import { describeCleanup } from '../output/cleanup.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function deleteRun(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    const cleanup = await client.run(id).delete();
    show(given, { id, ...cleanup }, `Deleted run ${id}.\n${describeCleanup(cleanup)}`);
  });
}
