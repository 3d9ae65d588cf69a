import type { TimingOptions } from '../../../client/internal.ts';
import { readStart, type StartFlags } from '../input/start-options.ts';
import type { CommonFlags } from '../options.ts';
import { describeSchedules } from '../output/schedules.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

type Given = CommonFlags & StartFlags & TimingOptions & { graph: string; id: string };

export default async function scheduleCreate(given: Given): Promise<void> {
  const { graph, id, cron, every, timeZone, overlap } = given;
  const { input, options } = await readStart(given);
  return withClient(given, async (client) => {
    const schedule = await client.schedules.create(graph, input, { ...options, id, cron, every, timeZone, overlap });
    show(given, schedule, describeSchedules([schedule]));
  });
}
