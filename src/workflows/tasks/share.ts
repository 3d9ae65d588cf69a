// A run and its subgraphs together keep to about `Limits.share` sends at work, so that they leave room on a worker for
// other runs. A run divides its share evenly among the subgraphs that one step runs at once.
import type { Run } from '../run.ts';

/** A plan that was recorded by 0.1.0 has no share, and its run no such limit. */
function shareOf({ progress, lineage }: Run): number | undefined {
  const { share } = progress.limits;
  return share && Math.min(share, lineage.parent?.share ?? share);
}

/**
 * The most tasks of a node that the run has going at once. The share does not hold back questions and subgraphs, which
 * may wait long and hold no worker, nor a race, which all its tasks must be in.
 */
export function concurrencyOf(run: Run, node: string): number {
  const { maxConcurrency, kind, race } = run.progress.plan.nodes[node] ?? {};
  const exempt = kind !== 'function' || race !== undefined;
  return maxConcurrency ?? (exempt ? undefined : shareOf(run)) ?? Number.POSITIVE_INFINITY;
}

/** The share of each subgraph that the open step has yet to run. */
export function subgraphShare(run: Run): number | undefined {
  const { plan, limits } = run.progress;
  const share = shareOf(run);
  const tasksByNode = new Map<string, number>();
  for (const { node } of run.machine.pending) {
    if (plan.nodes[node]?.kind === 'graph') tasksByNode.set(node, (tasksByNode.get(node) ?? 0) + 1);
  }
  let atOnce = 0;
  for (const [node, tasks] of tasksByNode) atOnce += Math.min(tasks, concurrencyOf(run, node));
  return share && Math.ceil(share / Math.min(Math.max(atOnce, 1), limits.window));
}
