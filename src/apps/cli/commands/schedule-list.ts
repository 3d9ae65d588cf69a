import type { Schedule } from '../../../client/internal.ts';
import type { CommonFlags } from '../options.ts';
import { describeSchedules } from '../output/schedules.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function scheduleList(given: CommonFlags): Promise<void> {
  return withClient(given, async (client) => {
    const schedules: Schedule[] = [];
    for await (const schedule of client.schedules.list()) schedules.push(schedule);
    show(given, schedules, describeSchedules(schedules));
  });
}
