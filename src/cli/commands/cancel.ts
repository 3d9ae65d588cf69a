import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function cancel(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    await client.run(id).cancel();
    show(given, { id, requested: true }, `Asked run ${id} to cancel.`);
  });
}
