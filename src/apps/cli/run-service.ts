import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Client } from '../../client/internal.ts';
import type { Graph } from '../../graph/graph.ts';
import type { Worker } from '../../worker/create-worker.ts';
import { within } from '../http/within.ts';
import { EXIT, type ExitCode } from './exit-codes.ts';
import { loadExports } from './graphs/load-graphs.ts';
import { type MonitorFlags, monitorOf } from './input/monitor-options.ts';
import { type CommonFlags, DEFAULT_QUEUE } from './options.ts';
import type { Service } from './output/service.ts';
import { type HttpFlags, serveHttp } from './serve-http.ts';
import { connectionOf, withClient } from './with-client.ts';

export interface ServiceFlags extends CommonFlags, HttpFlags, MonitorFlags {
  files: string[];
  worker?: boolean;
  drainTime?: number;
}

interface Hooks {
  /** Sites whose pages may call the API, beside those of the flags. */
  origins?(client: Client): string[];
  /** Called once all is up. The service drains when this settles. */
  serve(service: Service, client: Client, graphs: Graph[]): Promise<ExitCode>;
  /** It has been told to take no more requests or tasks. */
  draining?(): void;
}

const HEAD_START = 2000;

/** The API, the dashboard and a worker for some files' graphs. */
export async function runService(given: ServiceFlags, hooks: Hooks): Promise<ExitCode> {
  const { taskQueue = DEFAULT_QUEUE, drainTime = 25_000, worker: withWorker = true } = given;
  const monitor = monitorOf(given);
  if (monitor && !withWorker)
    throw new PerdureError('USAGE', '--monitor-port watches the worker. With --no-worker, use /healthz on --port.');
  const { graphs, signals } = await loadExports(given.files);
  return withClient(given, async (client) => {
    const allowedOrigin = [...(given.allowedOrigin ?? []), ...(hooks.origins?.(client) ?? [])];
    const { url, close } = await serveHttp({ ...given, allowedOrigin }, { client, graphs, signals });
    let worker: Worker | undefined;
    try {
      // Loaded only here, so that an API with no worker does without its native code.
      const workers = withWorker ? await import('./command-worker.ts') : undefined;
      // Behind a proxy, people reach it at another address than the one that it listens on.
      const dashboardUrl = process.env.PERDURE_DASHBOARD_URL || url;
      worker = await workers?.createCommandWorker({ ...connectionOf(given), graphs, drainTime, monitor, dashboardUrl });
      const running = worker ? [worker.run().then(() => EXIT.ok)] : [];
      const [names, monitorUrl, { address, uiUrl }] = [graphs.map(({ name }) => name), worker?.monitor?.url, client];
      const service = { url, graphs: names, taskQueue, address, uiUrl, monitorUrl };
      const code = await Promise.race([hooks.serve(service, client, graphs), ...running]);
      return code === EXIT.terminated ? EXIT.ok : code;
    } finally {
      const closed = close(drainTime);
      // A request under way may need the worker for a moment, as an answer does.
      await within(HEAD_START, closed);
      await Promise.all([closed, worker?.shutdown(), hooks.draining?.()]);
    }
  });
}
