import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import type { JoinPlan } from '../../graph/plan/plan.ts';

/** For each half-filled join, the sources that have arrived. */
export type Arrivals = Record<string, string[]>;

/** By what it joins and not by its place in the plan, so that arrivals outlast a change of plan. */
function keyOf({ from, to }: JoinPlan): string {
  return JSON.stringify([...from.toSorted(), to]);
}

/** Rule 4: a join collects arrivals across steps, fires once when all have come, and resets. */
export function arrive(joins: readonly JoinPlan[], before: Arrivals, ran: ReadonlySet<string>): Fired {
  const result: Fired = { arrivals: {}, targets: [] };
  for (const join of joins) {
    const arrived = join.from.filter((name) => ran.has(name) || before[keyOf(join)]?.includes(name));
    if (arrived.length === join.from.length) result.targets.push(join.to);
    else if (arrived.length > 0) result.arrivals[keyOf(join)] = arrived;
  }
  return result;
}

/** Rule 4, when nothing else is left to run. Joins that run anyway go first, since they may fill the others. */
export function settleJoins(joins: readonly JoinPlan[], before: Arrivals): Fired {
  const waiting = joins.filter((join) => before[keyOf(join)]);
  const running = waiting.filter(({ ifIncomplete }) => ifIncomplete === 'run');
  const stuck = waiting.find(({ ifIncomplete }) => ifIncomplete === 'fail');
  if (stuck && running.length === 0) {
    const missing = stuck.from.filter((name) => !before[keyOf(stuck)]?.includes(name));
    throw new PerdureError(
      'JOIN_INCOMPLETE',
      `The run would end while the join into "${stuck.to}" still waits for ${quoteAll(missing)}. Give its edge { ifIncomplete: 'run' } or 'skip', or use plain edges and a deferred node.`,
      { node: stuck.to },
    );
  }
  const arrivals = { ...before };
  for (const join of running) delete arrivals[keyOf(join)];
  return { arrivals, targets: running.map(({ to }) => to) };
}

interface Fired {
  arrivals: Arrivals;
  targets: string[];
}
