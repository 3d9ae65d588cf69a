import type { Plan } from '../../graph/plan/plan.ts';
import type { Task } from '../machine/task.ts';

/** The races that these nodes have won. */
export function racesWon(plan: Plan, nodes: readonly string[]): Set<string | undefined> {
  return new Set(nodes.flatMap((node) => plan.nodes[node]?.race ?? []));
}

export function hasLost(plan: Plan, won: ReadonlySet<string | undefined>, { node }: Task): boolean {
  return won.has(plan.nodes[node]?.race);
}
