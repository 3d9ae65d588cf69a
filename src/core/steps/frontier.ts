import { PerdureError } from '../../base/errors/perdure-error.ts';
import { END } from '../../graph/endpoints.ts';
import type { Plan } from '../../graph/plan/plan.ts';
import type { Task } from '../machine/task.ts';
import { type Batch, type BatchItem, itemsOf, toBatches } from './batch.ts';
import { type Arrivals, arrive, settleJoins } from './join.ts';
import type { Route } from './outcome.ts';

/** What waits across steps: half-filled joins, and deferred nodes and the sends to them. */
export type Held = { arrivals: Arrivals; nodes: string[]; sends: Batch[] };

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
    sends: [...before.sends, ...toBatches(sends.filter(({ to }) => deferred(to)))],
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
function toTasks(step: number, nodes: readonly string[], sends: readonly BatchItem[]): Task[] {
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
