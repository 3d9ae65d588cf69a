import type { RunSettings } from '../../../client/internal.ts';
import type { ExitCode } from '../exit-codes.ts';
import { handOver, type WaitFlags } from '../follow/hand-over.ts';
import { readJson } from '../input/read-json.ts';
import { settingsOf } from '../input/start-options.ts';
import { withClient } from '../with-client.ts';

type Given = WaitFlags &
  RunSettings & { run: string; checkpoint: string; id?: string; update?: string; asNode?: string };

export default async function fork(given: Given): Promise<ExitCode> {
  const { id, asNode } = given;
  const options = { ...settingsOf(given), id, asNode, update: await readJson('--update', given.update) };
  return withClient(given, async (client, session) =>
    handOver(session, given, await client.run(given.run).fork(given.checkpoint, options)),
  );
}
