import { EXIT, type ExitCode } from '../exit-codes.ts';
import { loadGraphs } from '../graphs/load-graphs.ts';
import type { CommonFlags } from '../options.ts';
import { nameOfStranded } from '../output/stranded.ts';
import { show } from '../output/streams.ts';
import { oneLine } from '../output/text.ts';
import { withClient } from '../with-client.ts';

export default async function check(given: CommonFlags & { files: string[] }): Promise<ExitCode> {
  const graphs = await loadGraphs(given.files);
  return withClient(given, async (client, { taskQueue }) => {
    const result = await client.check(graphs);
    const { runs, threads, stranded } = result;
    const lines = stranded.flatMap((one) => [
      oneLine(`${nameOfStranded(one)} (${one.graph})`),
      ...one.reasons.map((reason) => `  ${oneLine(reason)}`),
    ]);
    const scope = `${runs} run(s) in flight and ${threads} thread(s) on task queue "${taskQueue}" at ${client.address}`;
    show(given, result, [...lines, `This code would strand ${stranded.length || 'none'} of ${scope}.`].join('\n'));
    return stranded.length > 0 ? EXIT.failed : EXIT.ok;
  });
}
