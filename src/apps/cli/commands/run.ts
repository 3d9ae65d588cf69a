import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { freshId } from '../../../client/internal.ts';
import { withSubgraphs } from '../../../graph/definition.ts';
import { definitionOf, type Graph } from '../../../graph/graph.ts';
import type { Worker } from '../../../worker/create-worker.ts';
import { installRuntime } from '../../../worker/runtime.ts';
import { createCommandWorker } from '../command-worker.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { conclude, follow, progressOnStderr } from '../follow/follow.ts';
import { describeLogLine } from '../follow/log-lines.ts';
import { chooseGraph, loadGraphs } from '../graphs/load-graphs.ts';
import { readStart, type StartFlags } from '../input/start-options.ts';
import { type CommonFlags, SHORT_DRAIN } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { toJson } from '../output/json.ts';
import { note, print } from '../output/streams.ts';
import { takeSignals } from '../signals.ts';
import { connectionOf, withClient } from '../with-client.ts';
import { type Placement, placementOf } from '../workers.ts';

type Given = CommonFlags & StartFlags & { file: string; graph?: string };

export default async function runFile(given: Given): Promise<ExitCode> {
  const stopRequest = takeSignals();
  const { input, options } = await readStart(given);
  const graphs = await loadGraphs([given.file]);
  // Without an id there is no run to ask, so a wrong choice of graph is refused before any server starts.
  const chosen = given.id === undefined ? chooseGraph(graphs, given.file, given.graph) : undefined;
  const id = given.id ?? freshId(chosen?.name ?? '');
  const progress = progressOnStderr();
  installRuntime((line) => {
    const text = describeLogLine(line, id);
    if (text) progress.line(text);
  });

  return withClient(given, async (client, session) => {
    const existing = chosen ? undefined : await placementOf(session, id);
    if (existing) checkPickUp(given, graphs, existing);
    const graph = existing ? undefined : (chosen ?? chooseGraph(graphs, given.file, given.graph));
    const taskQueue = existing?.taskQueue ?? session.taskQueue;
    const worker = await createCommandWorker({ ...connectionOf(given), taskQueue, graphs, drainTime: SHORT_DRAIN });
    const stop = stopOf(worker, stopRequest());
    const pickUp = commandLine(given, 'run', [given.file], { id });
    const sayGoodbye = (): void => note(`The run is safe on the server. To pick it up again:\n  ${pickUp}`);
    try {
      const run = graph ? await client.start(graph, input, { ...options, id }) : client.run(id);
      // Whatever ends this process from here on, a crash in the graph's code included, leaves the run alive.
      process.once('exit', sayGoodbye);
      const outcome = await follow(session, given, run, { progress, signal: stop.signal });
      process.off('exit', sayGoodbye);
      if (outcome) {
        const code = conclude(given, run, outcome);
        if (existing?.open === false && !outcome.ok)
          note(`To try again: ${commandLine(given, 'resume', [id])} && ${pickUp}`);
        return code;
      }
      progress.line('Stopping the worker. Ctrl-C again exits at once.');
      sayGoodbye();
      if (given.json) print(toJson({ id, url: run.url, status: 'interrupted', command: pickUp }));
      return await stop.code;
    } finally {
      await worker.shutdown();
    }
  });
}

/** Runs the worker. The signal aborts when a person asks it to stop, or when it stops by itself. */
export function stopOf(worker: Worker, request: Promise<ExitCode>): { signal: AbortSignal; code: Promise<ExitCode> } {
  const stopped = new AbortController();
  const code = Promise.race([request, worker.run().then(() => EXIT.terminated)]);
  const abort = (): void => stopped.abort();
  code.then(abort, abort);
  return { signal: stopped.signal, code };
}

function checkPickUp(given: Given, graphs: readonly Graph[], { graph }: Placement): void {
  const served = withSubgraphs(graphs.map(definitionOf)).some(({ name }) => name === graph);
  if (!served || (given.graph ?? graph) !== graph) {
    const why = served ? `and not of "${given.graph}"` : `which ${given.file} does not export`;
    throw new PerdureError('RUN_ID_TAKEN', `Id "${given.id}" belongs to a run of "${graph}", ${why}. Choose another.`);
  }
  const { input, context, maxSteps, priority, interruptBefore, interruptAfter } = given;
  if ([input, context, maxSteps, priority, interruptBefore, interruptAfter].some((flag) => flag !== undefined)) {
    note('A run with this id exists, and keeps the input and settings that it began with.');
  }
}
