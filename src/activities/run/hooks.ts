import { Context } from '@temporalio/activity';
import { errorFromData } from '../../base/errors/error-data.ts';
import { messageOf } from '../../base/errors/perdure-error.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import type { Ended } from '../../core/machine/entries.ts';
import { briefError, type Recipient } from '../../core/protocol/notice.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';
import { flattenMiddleware, type Middleware, type RunInfo } from '../../graph/nodes/middleware.ts';
import { nodeError } from '../attempt/failure.ts';
import { uuidOf } from '../context/idempotency-key.ts';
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

  /** For `onNode` and `onError`. A node that calls a graph has its middleware around itself, and not the graph's nodes. */
  forNode(node: NodeDefinition | undefined): Middleware[] {
    const around = this.#around.map((one) => (one.node?.kind === 'function' ? { graph: one.graph } : one));
    return this.#within(around, node);
  }

  forQuestion(node: NodeDefinition | undefined): Middleware[] {
    return this.#within(this.#around, node);
  }

  #within(around: readonly Pick<Served, 'graph' | 'node'>[], node: NodeDefinition | undefined): Middleware[] {
    const own = [...around, { graph: this.#graph, node }].map((one) => [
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
  for (const [index, middleware] of job.hooks.forRun().entries()) {
    await middleware.onStart?.(runInfo(job, [executionId(), 'start', index]));
  }
}

/** The run's outcome is settled by now. A hook that fails is retried alone, as a notice, so that no other fires twice. */
export async function fireFinish(job: Job<RequestFor<'finish'>>): Promise<Draft<Ended>> {
  const { ctx, request, worker, site } = job;
  const all = finishers(job);
  if (all.length === 0) return { kind: 'ended', result: null };
  const execution = executionId();
  const report = await worker.readReport(ctx.runId, request.error && errorFromData(request.error), execution);
  const untold: Recipient[] = [];
  for (const [hook, middleware] of all.entries()) {
    try {
      await middleware.onFinish?.(report, runInfo(job, [execution, 'finish', hook]));
    } catch (error) {
      ctx.log.error(`An onFinish hook failed: ${messageOf(error)}`);
      untold.push({ hook, failed: briefError(nodeError(error, site, 'An onFinish hook')) });
    }
  }
  return { kind: 'ended', result: null, untold: untold.length > 0 ? untold : undefined };
}

/** The middleware that has `onFinish`, in the order in which that fires. */
export function finishers({ hooks }: Job): Middleware[] {
  return hooks
    .forRun()
    .filter(({ onFinish }) => onFinish)
    .reverse();
}

/** @param call What tells this call of a hook apart from every other, and stays the same when it is retried. */
export function runInfo({ ctx: { graph, runId, context, log }, notebook, request }: Job, call: unknown[]): RunInfo {
  const nested = request.within !== undefined;
  return { graph, runId, context, log, nested, data: notebook.data, idempotencyKey: uuidOf(call) };
}

/** A resumed run starts and finishes again under the same id, in another execution. */
function executionId(): string {
  return Context.current().info.workflowExecution?.runId ?? '';
}
