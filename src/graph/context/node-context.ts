import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Resource } from '../nodes/resource.ts';
import type { DurableContext } from './durable.ts';
import type { Store } from './store.ts';

/** The keys of a run's context that Perdure itself understands. A graph's `context` schema adds its own. */
export interface RunContext {
  readonly tenantId?: string;
  readonly userId?: string;
  readonly sessionId?: string;
  readonly correlationId?: string;
  readonly locale?: string;
  readonly permissions?: readonly string[];
}

export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (message: string, fields?: object) => void>;

/** What a node or a router is given beside the state. */
export interface NodeContext<Context = RunContext> extends DurableContext {
  readonly graph: string;
  readonly runId: string;
  readonly node: string;
  /** The step that this task belongs to, from 1. A router on `START` is in step 0. */
  readonly stepNumber: number;
  /** From 1. */
  readonly attempt: number;
  /** A UUID that is the same on every attempt of this task, after a resume too, and on no other task. */
  readonly idempotencyKey: string;
  /** Aborts when the run is cancelled, a sibling fails, the node times out or the worker must stop. */
  readonly signal: AbortSignal;
  readonly context: Readonly<Context>;
  /** For a node that an error policy led to, the errors that did so (20 at most). Else empty. */
  readonly errors: readonly PerdureError[];
  /** Writes to the worker's log, with the run, node, attempt, tenant and trace added, and secrets hidden. */
  readonly log: Logger;
  /** Long-term memory, which holds the items of this run's tenant and no other's. */
  readonly store: Store;
  /** What one of the graph's `resources` gave when this worker opened it. */
  resource<Value>(resource: Resource<Value>): Value;
  /** Streams text (a string) or data (anything else) to the readers of `run.events()`. */
  emit(textOrData: unknown): void;
  /** What the run's finished tasks and subgraphs have used so far, by name. */
  readonly usage: Readonly<Record<string, number>>;
  /** Adds to the run's `usage`, which its report shows, if this attempt gives the task its result. */
  addUsage(amounts: Readonly<Record<string, number | undefined>>): void;
  /** Adds fields to this task's `metadata` in the report: about 1,000 characters, with secrets hidden. */
  annotate(fields: object): void;
  /** Adds keys to the context of later steps, if this task succeeds. The tenant and the user cannot change. */
  addContext(keys: Partial<Omit<Context, 'tenantId' | 'userId'>> & Record<string, unknown>): void;
}

/** What `compensate` is given beside the state. */
export interface CompensationContext<Context = RunContext, Update = unknown> extends NodeContext<Context> {
  /** What the task that is being undone wrote. It is empty for one that was halfway. */
  readonly update: Update;
  /** By name: the value of each step that the task recorded, or of the last where a name repeats. */
  readonly steps: Readonly<Record<string, unknown>>;
}
