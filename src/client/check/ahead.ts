import type { Machine } from '../../core/machine/machine.ts';
import { itemsOf } from '../../core/steps/chunks.ts';
import { arrive, findFrontier } from '../../core/steps/frontier.ts';
import type { Definition } from '../../graph/definition.ts';
import { END } from '../../graph/definition.ts';
import type { Plan } from '../../graph/plan.ts';

/** What a run may still do, on its own plan and with new code's routers and commands. */
interface Ahead {
  /** The nodes of its plan that may still run. */
  nodes: Set<string>;
  /** Whether any of them is given the whole state. A send with no router after it is not. */
  takesState: boolean;
  /** The choices that lead out of its plan. */
  strays: { from: string; to: string }[];
}

export function aheadOf({ progress, pending }: Machine, graph: Definition | undefined): Ahead {
  const { plan, done } = progress;
  const { held } = findFrontier(plan, progress.step + 1, progress.routes, progress.held);
  const sent = pending.filter(({ send }) => send !== undefined).map(({ node }) => node);
  for (const { to } of itemsOf([...held.sends, ...done.flatMap(({ sends }) => sends)])) sent.push(to);

  const ahead: Ahead = { nodes: new Set(sent), takesState: sent.some((name) => plan.nodes[name]?.routers), strays: [] };
  const lead = (names: readonly string[]): void => {
    for (const name of names.filter((one) => one !== END)) {
      ahead.nodes.add(name);
      ahead.takesState = true;
    }
  };
  lead(pending.filter(({ send }) => send === undefined).map(({ node }) => node));
  lead([...held.nodes, ...done.flatMap(({ next }) => next)]);

  const followed = new Set(done.flatMap(({ nodes }) => nodes));
  const followJoins = (): void => {
    for (const join of plan.joins ?? []) {
      const { targets, arrivals } = arrive([join], held.arrivals, followed);
      lead(join.ifIncomplete === 'run' && Object.keys(arrivals).length > 0 ? [join.to] : targets);
    }
  };
  followJoins();
  // A set's iterator also visits what is added on the way.
  for (const from of ahead.nodes) {
    followed.add(from);
    lead(plan.nodes[from]?.next ?? []);
    for (const to of choicesOf(from, plan, graph)) {
      if (Object.hasOwn(plan.nodes, to)) lead([to]);
      else ahead.strays.push({ from, to });
    }
    followJoins();
  }
  return ahead;
}

/** A router that the plan does not know of is never asked. */
function choicesOf(name: string, plan: Plan, graph: Definition | undefined): string[] {
  const { routers, commands } = plan.nodes[name] ?? {};
  const routed = graph?.routers.flatMap(({ from, targets }) => (routers && from === name ? [...targets.values()] : []));
  const ends = commands ? graph?.nodes.find((node) => node.name === name)?.ends : undefined;
  return [...new Set([...(routed ?? []), ...(ends ?? [])])].filter((to) => to !== END);
}
