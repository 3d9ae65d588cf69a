import { existsSync } from 'node:fs';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { ExitCode } from '../exit-codes.ts';
import { handOver, type WaitFlags } from '../follow/hand-over.ts';
import { readStart, type StartFlags } from '../input/start-options.ts';
import { commandLine } from '../output/command-line.ts';
import { withClient } from '../with-client.ts';

export default async function start(given: WaitFlags & StartFlags & { graph: string }): Promise<ExitCode> {
  const { graph } = given;
  if (graph.trim() === '' || (/\.[cm]?[jt]sx?$/i.test(graph) && existsSync(graph))) {
    const instead = commandLine(given, 'run', [graph.trim() || 'FILE']);
    throw new PerdureError('USAGE', `start takes a graph's name. To run the graph in a file: ${instead}`);
  }
  const { input, options } = await readStart(given);
  return withClient(given, async (client, session) =>
    handOver(session, given, await client.start(graph, input, options)),
  );
}
