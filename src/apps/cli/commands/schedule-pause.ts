import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function schedulePause(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    await client.schedules.pause(id);
    show(given, { id, paused: true }, `Paused schedule ${id}.`);
  });
}
