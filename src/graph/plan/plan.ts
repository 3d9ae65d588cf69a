/** What to do when a run would end with a join half filled. */
export type IfIncomplete = 'fail' | 'run' | 'skip';

/** How an activity is scheduled. Times are in milliseconds; what is left out has its default. */
export interface Policy {
  taskQueue?: string;
  race?: string;
  timeout?: number;
  heartbeatTimeout?: number;
  /** In place of the usual default for `retry.maximumAttempts`. */
  defaultAttempts?: number;
  retry?: {
    /** 0 is no limit, as in Temporal. */
    maximumAttempts?: number;
    initialInterval?: number;
    backoffCoefficient?: number;
    maximumInterval?: number;
    nonRetryableErrorTypes?: string[];
  };
}

export interface NodePlan extends Policy {
  /** The targets of its plain edges. */
  next?: string[];
  routers?: number;
  /** Whether it routes by command. */
  commands?: boolean;
  defer?: boolean;
  local?: boolean;
  maxConcurrency?: number;
  human?: boolean;
  /** How long its question stays open. */
  deadline?: number;
  subgraph?: string;
}

export interface JoinPlan {
  from: string[];
  to: string;
  ifIncomplete: IfIncomplete;
}

/** A graph as plain data. A run records it first of all, and follows that record whatever is deployed later. */
export interface Plan {
  graph: string;
  /** The version of the state's shape, for `migrate`. */
  version: number;
  maxSteps: number;
  /** `START` is among them. */
  nodes: Record<string, NodePlan>;
  joins?: JoinPlan[];
  /** Whether the result needs user code. */
  output?: boolean;
  priority?: number;
  /** Whether any error policy or `onError` hook applies, and any `onFinish` hook. */
  recovers?: boolean;
  finishes?: boolean;
  interruptBefore?: string[];
  interruptAfter?: string[];
  /** By activity type: every node that can be undone, in subgraphs too. */
  compensations?: Record<string, Policy>;
}

export function activityType(graph: string, node: string): string {
  return `${graph}.${node}`;
}
