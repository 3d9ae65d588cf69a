import type { CommonFlags } from '../options.ts';
import { describeReport } from '../output/report.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { noteMissingWorkers } from '../workers.ts';

export default function status(given: CommonFlags & { id: string }): Promise<void> {
  return withClient(given, async (client, session) => {
    const run = client.run(given.id);
    const report = await run.report();
    show(given, { ...report, url: run.url }, describeReport(given, report, run.url));
    await noteMissingWorkers(session, given, run.id);
  });
}
