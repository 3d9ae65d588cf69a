import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import { fitState, keyMismatch, migrate, nodeMismatch, reducerMismatch, undoMismatch } from '../../core/fit/fit.ts';
import type { Machine } from '../../core/machine/machine.ts';
import { allUndo, type Progress } from '../../core/machine/progress.ts';
import type { ThreadState } from '../../core/protocol/launch.ts';
import { itemsOf } from '../../core/steps/chunks.ts';
import { gatherWrites } from '../../core/steps/writes.ts';
import type { Definition } from '../../graph/definition.ts';
import { START } from '../../graph/definition.ts';
import { activityType, type NodePlan } from '../../graph/plan.ts';
import type { Blobs } from '../../platform/storage/blobs.ts';
import { aheadOf } from './ahead.ts';

/** Says why new code does not fit what is stored, by the tests that its worker would make. */
export class Mismatches {
  readonly #served: ReadonlyMap<string, Served>;
  readonly #blobs: Blobs;

  constructor(served: ReadonlyMap<string, Served>, blobs: Blobs) {
    this.#served = served;
    this.#blobs = blobs;
  }

  /** For the steps that a run has yet to take. */
  async ofSteps(machine: Machine): Promise<string[]> {
    const { plan, state, done } = machine.progress;
    const graph = this.#graph(plan.graph);
    const { nodes, takesState, strays } = aheadOf(machine, graph);
    const { changes, folds } = gatherWrites(done.map(({ writes }) => writes));
    const endsInCode = plan.output === true || Object.keys(folds).length > 0;
    if (nodes.size === 0 && !endsInCode) return [];
    if (!graph) return [gone(plan.graph)];

    const hasReducers = Object.values(graph.channels).some(({ reducer }) => reducer);
    const whole = takesState || endsInCode || hasReducers;
    const planned = [...nodes].map((name) => [name, plan.nodes[name] ?? ({ kind: 'function' } as NodePlan)] as const);
    return [
      ...planned.map(([name, node]) => nodeMismatch(graph, name, node)),
      ...planned.map(([, { subgraph }]) => (subgraph && !this.#graph(subgraph) ? gone(subgraph) : undefined)),
      ...strays.map(({ from, to }) => `node "${from}" can now lead to "${to}", which is not in the run's plan`),
      ...Object.keys(folds).map((key) => reducerMismatch(graph, key)),
      keyMismatch(graph, Object.keys({ ...state, ...changes })) ??
        (whole ? (await fitState(graph, await this.#blobs.resolve(state))).mismatch : undefined),
    ].filter((reason) => reason !== undefined);
  }

  /** For the finished nodes that a run would have to undo. */
  ofCompensations(progress: Progress): string[] {
    const left = itemsOf(allUndo(progress)).reverse().slice(progress.undone);
    return [...new Set(left.map(({ to }) => to))].flatMap((type) => {
      const node = this.#served.get(type)?.node;
      const mismatch = node ? undoMismatch(node) : 'that node is gone';
      return mismatch ? `it may have to undo "${type}", and ${mismatch}` : [];
    });
  }

  /** For what takes the new plan: a thread's next turn, or a run that has not begun. It calls the graph's `migrate`. */
  async ofNewPlan(name: string, stored: ThreadState | undefined): Promise<string[]> {
    const graph = this.#graph(name);
    if (!graph) return [gone(name)];
    if (!stored) return [];
    const state = await this.#blobs.resolve(stored.state);
    try {
      const { mismatch } = await fitState(graph, await migrate(graph, state, stored.version));
      return mismatch ? [`${mismatch}. Give it a default, or a value in "migrate"`] : [];
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      return [error.message.replace(/^The /, 'the ').replace(/\.$/, '')];
    }
  }

  #graph(name: string): Definition | undefined {
    return this.#served.get(activityType(name, START))?.graph;
  }
}

function gone(graph: string): string {
  return `graph "${graph}" is not in the new code`;
}
