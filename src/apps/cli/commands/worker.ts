import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { WorkerOptions } from '../../../worker/worker-options.ts';
import type { ExitCode } from '../exit-codes.ts';
import { type MonitorFlags, monitorOf } from '../input/monitor-options.ts';
import { type CommonFlags, DEFAULT_QUEUE } from '../options.ts';
import { note, show } from '../output/streams.ts';
import { serveGraphs } from '../serve-graphs.ts';
import { connectionOf } from '../with-client.ts';

interface Given
  extends CommonFlags,
    MonitorFlags,
    Pick<WorkerOptions, 'maxConcurrentNodes' | 'maxCachedRuns' | 'drainTime' | 'blobs' | 'store'> {
  files: string[];
  deploymentName?: string;
  buildId?: string;
}

export default function worker(given: Given): Promise<ExitCode> {
  const { maxConcurrentNodes, maxCachedRuns, drainTime, blobs, store, taskQueue = DEFAULT_QUEUE } = given;
  const versioning = versioningOf(given);
  return serveGraphs(
    given.files,
    {
      ...connectionOf(given),
      maxConcurrentNodes,
      maxCachedRuns,
      drainTime,
      blobs,
      store,
      versioning,
      monitor: monitorOf(given),
    },
    {
      ready(served, monitorUrl) {
        const graphs = served.map(({ name }) => name);
        const monitor = monitorUrl ? ` Metrics are at ${monitorUrl}/metrics` : '';
        show(
          given,
          { graphs, taskQueue, versioning, monitorUrl },
          `Serving ${graphs.join(', ')} on task queue "${taskQueue}".${monitor}`,
        );
      },
      stopping() {
        if (process.stderr.isTTY) note('Letting running nodes finish. Ctrl-C again exits at once.');
      },
    },
  );
}

function versioningOf({ deploymentName, buildId }: Given): WorkerOptions['versioning'] {
  if (deploymentName && buildId) return { deploymentName, buildId };
  if (deploymentName === undefined && buildId === undefined) return undefined;
  throw new PerdureError('USAGE', 'Worker Versioning needs both --deployment-name and --build-id.');
}
