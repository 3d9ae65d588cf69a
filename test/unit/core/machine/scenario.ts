import fc from 'fast-check';
import { START } from '../../../../src/graph/definition.ts';
import type { NodePlan, Plan } from '../../../../src/graph/plan.ts';

/** The plans of a run and of all its children, and a seed for each thing that then happens. */
export interface Scenario {
  root: Plan;
  child: Plan;
  moves: number[];
  /** `released` keeps to what the first release could do. With `signals`, function nodes do little but wait for those. */
  only?: 'released' | 'signals';
}

/** Plain edges lead only forward, so that runs can end. Routers, which choose as the run goes, make the loops. */
function plans(graph: string, names: string[]): fc.Arbitrary<Plan> {
  const nodeAt = (index: number) =>
    fc.record<NodePlan>({
      kind: fc.constantFrom('function', 'function', 'function', 'human', 'graph'),
      next: fc.subarray(names.slice(index + 1), { maxLength: Math.min(2, names.length - index - 1) }),
      race: fc.constantFrom(undefined, undefined, undefined, 'first', 'first', 'second'),
      defer: fc.constantFrom(undefined, undefined, undefined, undefined, true),
    });
  const join = fc.record({
    from: fc.subarray(names, { minLength: 2 }),
    to: fc.constantFrom(...names),
    ifIncomplete: fc.constantFrom('run', 'skip', 'fail'),
  });
  return fc
    .tuple(fc.subarray(names, { minLength: 1 }), fc.array(join, { maxLength: 2 }), ...names.map((_, at) => nodeAt(at)))
    .map(([next, joins, ...nodes]) => ({
      graph,
      version: 1,
      maxSteps: 100,
      joins,
      nodes: Object.fromEntries([
        [START, { kind: 'function', next }],
        ...nodes.map((node, at) => [names[at], { ...node, subgraph: node.kind === 'graph' ? 'child' : undefined }]),
      ]),
    }));
}

export const scenarios: fc.Arbitrary<Scenario> = fc.record({
  root: plans('root', ['a', 'b', 'c', 'd', 'e']),
  child: plans('child', ['x', 'y']),
  moves: fc.array(fc.noShrink(fc.noBias(fc.nat())), { maxLength: 240, size: 'max' }),
});

export const releasedScenarios = scenarios.map((scenario): Scenario => ({ ...scenario, only: 'released' }));

/** In each run a subgraph races a node, and in the root two more tasks compete with them for signals. */
export const signalScenarios = scenarios.map(({ moves }): Scenario => {
  const planOf = (graph: string, nodes: Record<string, NodePlan>): Plan => ({
    graph,
    version: 1,
    maxSteps: 100,
    nodes: { [START]: { kind: 'function', next: Object.keys(nodes) }, ...nodes },
  });
  const race = { a: { kind: 'graph', race: 'first' }, b: { kind: 'function', race: 'first' } } as const;
  const root = planOf('root', { ...race, c: { kind: 'function' }, d: { kind: 'function' } });
  return { root, child: planOf('child', race), moves, only: 'signals' };
});
