import type { Served } from '../../core/fit/catalogue.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';
import { flattenMiddleware, type Middleware } from '../../graph/nodes/middleware.ts';

/** The middleware that applies to one activity, outermost first. One that is set in two places runs once. */
export class Hooks {
  readonly #worker: readonly Middleware[];
  readonly #around: readonly Served[];
  readonly #graph: Definition;

  /** @param around The subgraph nodes that this run is inside, from the root down. */
  constructor(worker: readonly Middleware[], around: readonly Served[], graph: Definition) {
    this.#worker = worker;
    this.#around = around;
    this.#graph = graph;
  }

  forNode(node: NodeDefinition | undefined): Middleware[] {
    const own = [...this.#around, { graph: this.#graph, node }].map((one) => [
      one.graph.middleware ?? [],
      one.node?.middleware ?? [],
    ]);
    return [...new Set(flattenMiddleware([this.#worker, own]))];
  }

  /** For `onStart` and `onFinish`. An enclosing graph's middleware has its own run to start and finish. */
  forRun(): Middleware[] {
    const { middleware = [], nodes } = this.#graph;
    return [...new Set(flattenMiddleware([this.#worker, middleware, nodes.map((node) => node.middleware ?? [])]))];
  }

  /** What the workflow must know, so that it calls for no hook that is not there. */
  planned(): { recovers?: true; finishes?: true } {
    const { onError, nodes } = this.#graph;
    const recovers = onError || nodes.some((node) => node.onError || this.forNode(node).some((one) => one.onError));
    return { recovers: recovers ? true : undefined, finishes: this.forRun().some((one) => one.onFinish) || undefined };
  }
}
