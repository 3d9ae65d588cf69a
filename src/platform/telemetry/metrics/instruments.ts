import { createRequire } from 'node:module';
import type * as Prometheus from 'prom-client';

const NODE_BUCKETS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 180, 600];
/** A run may wait days for an answer. */
const RUN_BUCKETS = [0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400, 604_800];

type Counted = 'started' | 'ended' | 'runFailures' | 'attempts' | 'retries' | 'failures' | 'postponements' | 'cache';
export type Instruments = Record<Counted, Prometheus.Counter> & Record<'runTime' | 'nodeTime', Prometheus.Histogram>;

/** Loaded on first use, so that a program with no metrics does not pay for it. */
export function promClient(): typeof Prometheus {
  return createRequire(import.meta.url)('prom-client');
}

/** A label that is declared and never given is left out of the series. */
export function createInstruments(registry: Prometheus.Registry): Instruments {
  const { Counter, Histogram } = promClient();
  const common = (name: string, help: string, labels: string[]): Prometheus.CounterConfiguration<string> => ({
    name: `perdure_${name}`,
    help,
    labelNames: ['graph', ...labels, 'tenant'],
    registers: [registry],
  });
  const counter = (name: string, help: string, ...labels: string[]): Prometheus.Counter =>
    new Counter(common(`${name}_total`, help, labels));
  const seconds = (name: string, help: string, buckets: number[], label: string): Prometheus.Histogram =>
    new Histogram({ ...common(`${name}_duration_seconds`, help, [label]), collect: undefined, buckets });
  return {
    started: counter('runs_started', 'Runs that began, forks and resumed runs among them.'),
    ended: counter('runs_ended', 'Runs that ended.', 'status'),
    runFailures: counter('run_failures', 'Runs that failed.', 'code'),
    runTime: seconds('run', 'Time from the start of a run to its end, with its waits.', RUN_BUCKETS, 'status'),
    attempts: counter('node_attempts', 'Attempts at function nodes.', 'node', 'outcome'),
    retries: counter('node_retries', 'Attempts that were not the first of their task.', 'node'),
    failures: counter('node_failures', 'Attempts that failed.', 'node', 'code'),
    postponements: counter('node_postponements', 'Times that middleware made a task wait.', 'node'),
    nodeTime: seconds('node', 'Time that an attempt at a function node took.', NODE_BUCKETS, 'node'),
    cache: counter('cache_lookups', 'Lookups by the cache middleware.', 'node', 'result'),
  };
}
