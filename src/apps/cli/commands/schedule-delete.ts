import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function scheduleDelete(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    await client.schedules.delete(id);
    show(given, { id, deleted: true }, `Deleted schedule ${id}.`);
  });
}
