import type { RunSettings } from '../../../client/internal.ts';
import type { ExitCode } from '../exit-codes.ts';
import { handOver, type WaitFlags } from '../follow/hand-over.ts';
import { settingsOf } from '../input/start-options.ts';
import { commandLine } from '../output/command-line.ts';
import { note } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { placementOf } from '../workers.ts';

export default function resume(given: WaitFlags & RunSettings & { id: string }): Promise<ExitCode> {
  return withClient(given, async (client, session) => {
    const [unserved] = (await placementOf(session, given.id))?.unserved ?? [];
    if (unserved) note('Waiting a while for a worker, before leaving the request with the server.');
    const run = client.run(given.id);
    const { status, pauseRequested } = await run.report();
    if (status === 'suspended' && !pauseRequested) {
      const see = commandLine(given, 'status', [given.id]);
      note(`The run is suspended, and not paused: it goes on when its wait is over. To see what it waits for: ${see}`);
    }
    return handOver(session, given, await run.resume(settingsOf(given)));
  });
}
