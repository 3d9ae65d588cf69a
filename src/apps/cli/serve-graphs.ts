import type { Graph } from '../../graph/graph.ts';
import type { WorkerOptions } from '../../worker/worker-options.ts';
import { createCommandWorker } from './command-worker.ts';
import { EXIT, type ExitCode } from './exit-codes.ts';
import { loadGraphs } from './graphs/load-graphs.ts';
import { takeSignals } from './signals.ts';

/** Serves some files' graphs until a signal, and then drains. SIGTERM is how a worker is meant to end, so it gives 0. */
export async function serveGraphs(
  files: readonly string[],
  options: Omit<WorkerOptions, 'graphs'>,
  hooks: { ready(graphs: Graph[], monitorUrl: string | undefined): Promise<void> | void; stopping?(): void },
): Promise<ExitCode> {
  const stopRequest = takeSignals();
  const graphs = await loadGraphs(files);
  const worker = await createCommandWorker({ ...options, graphs });
  const ended = Promise.race([stopRequest(), worker.run().then(() => EXIT.ok)]);
  try {
    const [code] = await Promise.all([ended, hooks.ready(graphs, worker.monitor?.url)]);
    hooks.stopping?.();
    return code === EXIT.terminated ? EXIT.ok : code;
  } finally {
    await worker.shutdown();
  }
}
