import { PerdureError } from '../../errors/perdure-error.ts';
import { within } from '../../http/within.ts';
import type { Worker } from '../../worker/create-worker.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { loadGraphs } from '../graphs/load-graphs.ts';
import { type MonitorFlags, monitorOf } from '../input/monitor-options.ts';
import { type CommonFlags, DEFAULT_QUEUE } from '../options.ts';
import { note, show } from '../output/streams.ts';
import { table } from '../output/text.ts';
import { type HttpFlags, serveHttp } from '../serve-http.ts';
import { takeSignals } from '../signals.ts';
import { connectionOf, withClient } from '../with-client.ts';

interface Given extends CommonFlags, HttpFlags, MonitorFlags {
  files: string[];
  worker: boolean;
  drainTime?: number;
}

const HEAD_START = 2000;

export default async function serve(given: Given): Promise<ExitCode> {
  const { taskQueue = DEFAULT_QUEUE, drainTime = 25_000 } = given;
  const monitor = monitorOf(given);
  if (monitor && !given.worker)
    throw new PerdureError('USAGE', '--monitor-port watches the worker. With --no-worker, use /healthz on --port.');
  const stopRequest = takeSignals();
  const graphs = await loadGraphs(given.files);
  return withClient(given, async (client) => {
    const { url, close } = await serveHttp(given, client, graphs);
    let worker: Worker | undefined;
    try {
      // Loaded only here, so that an API with no worker does without its native code.
      const workers = given.worker ? await import('../../worker/create-worker.ts') : undefined;
      worker = await workers?.createWorker({ ...connectionOf(given), graphs, drainTime, monitor });
      const ended = Promise.race([stopRequest(), ...(worker ? [worker.run().then(() => EXIT.ok)] : [])]);
      const [names, monitorUrl, { address, uiUrl }] = [graphs.map(({ name }) => name), worker?.monitor?.url, client];
      const rows = [
        ['Dashboard', `${url}/`],
        ['API', `${url}/openapi.json`],
        ['Serving', names.join(', ')],
        ['Task queue', worker ? taskQueue : `${taskQueue} (no worker here)`],
        ['Temporal', address],
        ...(uiUrl ? [['Web UI', uiUrl]] : []),
        ...(monitorUrl ? [['Metrics', `${monitorUrl}/metrics`]] : []),
      ];
      show(given, { url, graphs: names, taskQueue, address, uiUrl, monitorUrl }, table(rows));
      const code = await ended;
      if (process.stderr.isTTY) note('Letting requests and running nodes finish. Ctrl-C again exits at once.');
      return code === EXIT.terminated ? EXIT.ok : code;
    } finally {
      const closed = close(drainTime);
      // A request under way may need the worker for a moment, as an answer does.
      await within(HEAD_START, closed);
      await Promise.all([closed, worker?.shutdown()]);
    }
  });
}
