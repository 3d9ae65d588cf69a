import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { END } from '../../graph/definition.ts';
import type { JoinPlan, Plan } from '../../graph/plan.ts';
import type { Task } from '../machine/task.ts';
import { type Chunk, type ChunkItem, itemsOf, toChunks } from './chunks.ts';
import type { Route } from './outcome.ts';

/** What waits across steps: half-filled joins, and deferred nodes and the sends to them. */
export type Held = { arrivals: Arrivals; nodes: string[]; sends: Chunk[] };

export const NOTHING_HELD: Held = { arrivals: {}, nodes: [], sends: [] };

export interface Frontier {
  /** In step order. With none, the run is over. */
  tasks: Task[];
  held: Held;
}

/** The tasks of `step`, from where the step before it led. */
export function findFrontier(plan: Plan, step: number, routes: readonly Route[], before: Held): Frontier {
  const joins = plan.joins ?? [];
  const joined = arrive(joins, before.arrivals, new Set(routes.flatMap(({ nodes, errors }) => (errors ? [] : nodes))));
  const nodes = [...routes.flatMap(({ next }) => next), ...joined.targets].filter((name) => name !== END);
  const sends = itemsOf(routes.flatMap((route) => route.sends));
  const deferred = (name: string): boolean => isDeferred(plan, name, step);
  const held: Held = {
    arrivals: joined.arrivals,
    nodes: [...new Set([...before.nodes, ...nodes.filter(deferred)])],
    sends: [...before.sends, ...toChunks(sends.filter(({ to }) => deferred(to)))],
  };

  const ready = toTasks(
    step,
    nodes.filter((name) => !deferred(name)),
    sends.filter(({ to }) => !deferred(to)),
  );
  if (ready.length > 0) return { tasks: ready, held };

  // Rule 5: a deferred node waits until nothing else is left to run.
  const released = toTasks(step, held.nodes, itemsOf(held.sends));
  if (released.length > 0) return { tasks: released, held: { ...NOTHING_HELD, arrivals: held.arrivals } };

  const { arrivals, targets } = settleJoins(joins, held.arrivals);
  return {
    tasks: toTasks(
      step,
      targets.filter((name) => name !== END),
      [],
    ),
    held: { ...NOTHING_HELD, arrivals },
  };
}

/** Rule 1: a node reached by several edges runs once, and every send is a task of its own. */
function toTasks(step: number, nodes: readonly string[], sends: readonly ChunkItem[]): Task[] {
  return [
    ...[...new Set(nodes)].sort().map((node) => ({ step, node })),
    ...sends.map(({ to, input }, send) => ({ step, node: to, send, input })),
  ];
}

function isDeferred(plan: Plan, name: string, step: number): boolean {
  const node = plan.nodes[name];
  if (node) return node.defer === true;
  throw new PerdureError(
    'UNKNOWN_TARGET',
    `The run was routed to "${name}", which is not in the plan that it follows. If that node is new, resume() goes on with today's plan; if it is gone, put it back or fork() from an earlier checkpoint.`,
    { step },
  );
}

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

/** The races that these nodes have won. */
export function racesWon(plan: Plan, nodes: readonly string[]): Set<string | undefined> {
  return new Set(nodes.flatMap((node) => plan.nodes[node]?.race ?? []));
}

export function hasLost(plan: Plan, won: ReadonlySet<string | undefined>, { node }: Task): boolean {
  return won.has(plan.nodes[node]?.race);
}
