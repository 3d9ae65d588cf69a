import { errorFromData } from '../../base/errors/error-data.ts';
import { messageOf } from '../../base/errors/perdure-error.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import type { Ended } from '../../core/machine/entries.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';
import { flattenMiddleware, type Middleware, type RunInfo } from '../../graph/nodes/middleware.ts';
import type { Draft, Job } from '../job.ts';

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

export async function fireStart(job: Job): Promise<void> {
  for (const middleware of job.hooks.forRun()) await middleware.onStart?.(runInfo(job));
}

/** The run's outcome is settled by now, and one hook's failure must not fire the others twice. */
export async function fireFinish(job: Job<RequestFor<'finish'>>): Promise<Draft<Ended>> {
  const { ctx, request, worker } = job;
  const finishers = job.hooks.forRun().filter(({ onFinish }) => onFinish);
  const report =
    finishers.length > 0 && (await worker.readReport(ctx.runId, request.error && errorFromData(request.error)));
  for (const middleware of finishers.reverse()) {
    try {
      if (report) await middleware.onFinish?.(report, runInfo(job));
    } catch (error) {
      ctx.log.error(`An onFinish hook failed: ${messageOf(error)}`);
    }
  }
  return { kind: 'ended', result: null };
}

function runInfo({ ctx: { graph, runId, context, log }, notebook, request }: Job): RunInfo {
  return { graph, runId, context, log, nested: request.within !== undefined, data: notebook.data };
}
