import type { ExitCode } from '../exit-codes.ts';
import { type MonitorFlags, monitorOf } from '../input/monitor-options.ts';
import { type CommonFlags, DEFAULT_QUEUE, SHORT_DRAIN } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { note, show } from '../output/streams.ts';
import { table } from '../output/text.ts';
import { serveGraphs } from '../serve-graphs.ts';
import { connectionOf, withClient } from '../with-client.ts';

export default function dev(given: CommonFlags & MonitorFlags & { files: string[] }): Promise<ExitCode> {
  const { taskQueue = DEFAULT_QUEUE } = given;
  return serveGraphs(
    given.files,
    { ...connectionOf(given), drainTime: SHORT_DRAIN, monitor: monitorOf(given) },
    {
      ready: (served, monitorUrl) =>
        withClient(given, async ({ address, uiUrl }) => {
          const graphs = served.map(({ name }) => name);
          const start = commandLine(given, 'start', ['GRAPH'], { input: '{}', 'task-queue': given.taskQueue });
          const rows = [
            ['Serving', graphs.join(', ')],
            ['Task queue', taskQueue],
            ['Temporal', address],
            ...(uiUrl ? [['Web UI', uiUrl]] : []),
            ...(monitorUrl ? [['Metrics', `${monitorUrl}/metrics`]] : []),
            ['Start a run', start],
          ];
          show(given, { graphs, taskQueue, address, uiUrl, monitorUrl }, table(rows));
        }),
      stopping: () => note('Stopping. Runs are kept. Ctrl-C again exits at once.'),
    },
  );
}
