import type { RunSettings } from '../../../client/internal.ts';
import type { ExitCode } from '../exit-codes.ts';
import { handOver, type WaitFlags } from '../follow/hand-over.ts';
import { settingsOf } from '../input/start-options.ts';
import { note } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { placementOf } from '../workers.ts';

export default function resume(given: WaitFlags & RunSettings & { id: string }): Promise<ExitCode> {
  return withClient(given, async (client, session) => {
    const [unserved] = (await placementOf(session, given.id))?.unserved ?? [];
    if (unserved) note('Waiting a while for a worker, before leaving the request with the server.');
    return handOver(session, given, await client.run(given.id).resume(settingsOf(given)));
  });
}
