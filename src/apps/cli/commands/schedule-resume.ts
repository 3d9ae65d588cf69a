import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function scheduleResume(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    await client.schedules.resume(id);
    show(given, { id, paused: false }, `Resumed schedule ${id}.`);
  });
}
