import { NativeConnection, type WorkerInterceptors } from '@temporalio/worker';
import type { Duration } from '../base/duration.ts';
import { COUNT, DURATION, FUNCTION, OBJECT, type Rule, WEB_ADDRESS } from '../base/option-rules.ts';
import { CLUSTER_RULES, type ClusterOptions } from '../client/cluster-options.ts';
import type { RunContext } from '../graph/context/node-context.ts';
import type { Graph } from '../graph/graph.ts';
import { MIDDLEWARE, type MiddlewareList } from '../graph/nodes/middleware.ts';
import type { Awaitable } from '../graph/state/state-types.ts';
import type { MonitorOptions } from './monitor.ts';

export interface WorkerOptions extends ClusterOptions {
  /** What to serve. Their subgraphs come with them. */
  graphs: readonly Graph[];
  /** Around every run and node on this worker, outside the graphs' own. */
  middleware?: MiddlewareList;
  /** Gives more keys for the context of each run that begins here, such as its tenant's settings. They go to history. */
  addContext?(context: RunContext, run: { graph: string; runId: string }): Awaitable<object | undefined>;
  connection?: NativeConnection;
  /** Temporal's own, around each activity. The workflow is built with the package, and so takes none. */
  interceptors?: Pick<WorkerInterceptors, 'activity'>;
  /** Where people reach the dashboard, for the links that `onQuestion` is given. `PERDURE_DASHBOARD_URL` unless set. */
  dashboardUrl?: string;
  /** The most nodes that run at once on this worker, 1,000 unless set. */
  maxConcurrentNodes?: number;
  /** The most runs kept in memory, 200 unless set. Any other is replayed from its history when it is next needed. */
  maxCachedRuns?: number;
  /** How long a stopping worker lets running nodes finish before it aborts them, 25 seconds unless set. */
  drainTime?: Duration;
  /** Serves `/metrics`, `/healthz` and `/readyz` over HTTP, and switches `metrics()` on. */
  monitor?: MonitorOptions;
  /** Switches on Temporal's Worker Versioning, which keeps each run on the build that began it. */
  versioning?: { deploymentName: string; buildId: string };
}

export const WORKER_RULES: Record<keyof WorkerOptions, Rule> = {
  ...CLUSTER_RULES,
  graphs: [(value) => Array.isArray(value) && value.length > 0, 'a list of one compiled graph or more'],
  middleware: MIDDLEWARE,
  addContext: FUNCTION,
  connection: [
    (value) => value instanceof NativeConnection,
    'a NativeConnection from the same version of @temporalio/worker as Perdure has',
  ],
  interceptors: [
    (value) => OBJECT[0](value) && Object.keys(value as object).every((key) => key === 'activity'),
    '{ activity }, since the workflow takes no interceptors',
  ],
  dashboardUrl: WEB_ADDRESS,
  maxConcurrentNodes: COUNT,
  maxCachedRuns: COUNT,
  drainTime: DURATION,
  monitor: OBJECT,
  versioning: OBJECT,
};
