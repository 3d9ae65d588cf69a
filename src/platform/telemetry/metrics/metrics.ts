import { subscribe } from 'node:diagnostics_channel';
import type { Registry } from 'prom-client';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, type Rule } from '../../../base/option-rules.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import {
  isPostponement,
  isSuspension,
  type Middleware,
  type NodeCall,
  type RunInfo,
} from '../../../graph/nodes/middleware.ts';
import type { Report } from '../../../graph/report.ts';
import { createInstruments, type Instruments, promClient } from './instruments.ts';
import { BoundedLabel } from './labels.ts';

export interface MetricsOptions {
  /** Where the metrics go: prom-client's default registry unless set, which is the one that a worker's monitor serves. */
  registry?: Registry;
  /** Adds a `tenant` label, for this many tenants. Those that come later share `__other__`. */
  maxTenants?: number;
}

const MAX_CODES = 100;
const REGISTRY: Rule = [(value) => typeof (value as Registry)?.registerMetric === 'function', 'a prom-client Registry'];
/** Kept on the registry, because a graph's file and the worker may each have their own copy of this package. */
const RECORDER = Symbol.for('perdure.metrics');

/**
 * Prometheus counts and durations of runs, nodes and cache lookups. A registry has one such middleware, which every call
 * gives, so that setting it in several places counts nothing twice.
 *
 * @example
 * await createWorker({ graphs, middleware: [metrics({ maxTenants: 50 })], monitor: { port: 9464 } });
 */
export function metrics(options: MetricsOptions = {}): Middleware {
  checkOptions('metrics()', options, { registry: REGISTRY, maxTenants: COUNT });
  const registry: Registry & { [RECORDER]?: Recorder } = options.registry ?? promClient().register;
  registry[RECORDER] ??= new Recorder(createInstruments(registry));
  const recorder = registry[RECORDER];
  recorder.tenants.most = Math.max(recorder.tenants.most, options.maxTenants ?? 0);
  return recorder;
}

class Recorder implements Middleware {
  readonly tenants = new BoundedLabel(0);
  readonly #codes = new BoundedLabel(MAX_CODES);
  readonly #instruments: Instruments;
  /** The attempts whose failure `onNode` has counted. */
  readonly #counted = new WeakSet<NodeContext>();

  constructor(instruments: Instruments) {
    this.#instruments = instruments;
    subscribe('perdure:cache', (message) => {
      const { graph, node, hit } = message as { graph: string; node: string; hit: boolean };
      instruments.cache.inc({ graph, node, result: hit ? 'hit' : 'miss' });
    });
  }

  onStart(run: RunInfo): void {
    this.#instruments.started.inc(this.#labels(run));
  }

  async onNode({ ctx }: NodeCall, next: () => Promise<unknown>): Promise<unknown> {
    const began = performance.now();
    let open = true;
    const end = (failure?: { thrown: unknown }): void => {
      if (open) this.#attemptEnded(ctx, (performance.now() - began) / 1000, failure);
      open = false;
    };
    // A node that ignores its signal may never return, and its attempt is over all the same.
    const abort = (): void => end({ thrown: ctx.signal.reason });
    ctx.signal.addEventListener('abort', abort);
    try {
      const result = await next();
      end();
      return result;
    } catch (thrown) {
      end({ thrown });
      throw thrown;
    } finally {
      ctx.signal.removeEventListener('abort', abort);
    }
  }

  /** Counts what `onNode` cannot see: routers, human nodes and subgraphs. A last timeout comes here a second time. */
  onError(error: PerdureError, { ctx }: NodeCall): undefined {
    if (error.code !== 'NODE_TIMEOUT' && !this.#counted.has(ctx)) this.#nodeFailed(ctx, error.code);
  }

  onFinish({ status, startedAt, endedAt = new Date(), error }: Report, run: RunInfo): void {
    const { ended, runTime, runFailures } = this.#instruments;
    const labels = this.#labels(run);
    ended.inc({ ...labels, status });
    runTime.observe({ ...labels, status }, Math.max(0, endedAt.getTime() - startedAt.getTime()) / 1000);
    if (status === 'failed' && error) runFailures.inc({ ...labels, code: this.#codes.of(error.code) });
  }

  #attemptEnded(ctx: NodeContext, seconds: number, failure?: { thrown: unknown }): void {
    const { attempts, retries, postponements, nodeTime } = this.#instruments;
    const labels = { ...this.#labels(ctx), node: ctx.node };
    if (isPostponement(failure?.thrown)) {
      if (!isSuspension(failure.thrown)) postponements.inc(labels);
      return;
    }
    const code = failure?.thrown instanceof PerdureError ? failure.thrown.code : 'NODE_FAILED';
    const cancelled = ctx.signal.aborted && code !== 'NODE_TIMEOUT';
    const outcome = failure ? (cancelled ? 'cancelled' : 'failed') : 'completed';
    attempts.inc({ ...labels, outcome });
    nodeTime.observe(labels, seconds);
    if (ctx.attempt > 1) retries.inc(labels);
    if (outcome === 'failed') this.#nodeFailed(ctx, code);
  }

  #nodeFailed(ctx: NodeContext, code: string): void {
    this.#counted.add(ctx);
    this.#instruments.failures.inc({ ...this.#labels(ctx), node: ctx.node, code: this.#codes.of(code) });
  }

  #labels({ graph, context: { tenantId } }: Pick<RunInfo, 'graph' | 'context'>): Record<string, string> {
    return this.tenants.most > 0 && tenantId !== undefined ? { graph, tenant: this.tenants.of(tenantId) } : { graph };
  }
}
