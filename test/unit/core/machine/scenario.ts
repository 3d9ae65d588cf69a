import fc from 'fast-check';
import { START } from '../../../../src/graph/definition.ts';
import type { NodePlan, Plan } from '../../../../src/graph/plan.ts';

/** The plans of a run and of all its children, and a seed for each thing that then happens. */
export interface Scenario {
  root: Plan;
  child: Plan;
  moves: number[];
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
