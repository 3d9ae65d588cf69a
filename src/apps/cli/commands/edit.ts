import { readJson } from '../input/read-json.ts';
import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { needingWorker, placementOf } from '../workers.ts';

export default async function edit(
  given: CommonFlags & { id: string; update: string; asNode?: string },
): Promise<void> {
  const { id, asNode } = given;
  const update = await readJson('--update', given.update);
  return withClient(given, async (client, session) => {
    const request = (): Promise<void> => client.run(id).updateState(update, { asNode });
    const place = await placementOf(session, id);
    await (place?.open ? needingWorker(session, given, { id, queue: place.taskQueue }, request) : request());
    show(given, { id, edited: true }, `Edited run ${id}.`);
  });
}
