import { setTimeout as sleep } from 'node:timers/promises';
import { Hooks } from '../activities/run/hooks.ts';
import type { Run } from '../client/runs/run.ts';
import { withSubgraphs } from '../graph/definition.ts';
import { definitionOf } from '../graph/graph.ts';
import { flattenMiddleware } from '../graph/nodes/middleware.ts';
import type { WorkerOptions } from './worker-options.ts';

const ATTEMPTS = 3;
const LONGEST_WAIT = 10_000;

/**
 * For a worker that is about to stop, and is the only one on its task queue: gives each of a run's notices a few
 * attempts first. It never throws, since how the run went matters more.
 *
 * @param stopped Settles if the worker stops meanwhile.
 */
export async function awaitNotices(
  run: Pick<Run, 'report'>,
  { graphs, middleware }: Pick<WorkerOptions, 'graphs' | 'middleware'>,
  stopped: Promise<void>,
): Promise<void> {
  const all = withSubgraphs(graphs.map(definitionOf)).flatMap((graph) =>
    new Hooks(flattenMiddleware(middleware), [], graph).forRun(),
  );
  if (!all.some(({ onQuestion, onFinish }) => onQuestion ?? onFinish)) return;

  let until = Date.now() + LONGEST_WAIT;
  const giveUp = (): void => {
    until = 0;
  };
  stopped.then(giveUp, giveUp);
  while (Date.now() < until) {
    const report = await run.report().catch(() => undefined);
    if (!report?.notices.some(({ status, attempts }) => status === 'pending' && attempts < ATTEMPTS)) return;
    await sleep(100);
  }
}
