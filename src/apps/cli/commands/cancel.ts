import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { noteMissingWorkers, placementOf } from '../workers.ts';

export default function cancel(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client, session) => {
    const requested = (await placementOf(session, id))?.open;
    await client.run(id).cancel();
    show(given, { id, requested }, requested ? `Asked run ${id} to cancel.` : `Run ${id} has ended already.`);
    await noteMissingWorkers(session, given, id);
  });
}
