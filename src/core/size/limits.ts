/** The sizes and times at which a run changes how it works. It records the worker's with its plan, so replay never reads them. */
export type Limits = {
  /** Whether there is a blob store. */
  blobs: boolean;
  /** Whether the namespace has Perdure's search attributes. */
  searchAttributes?: boolean;
  /** A task carries the state up to this size, and past it only the state's version. */
  inlineState: number;
  /** Values go to the blob store until what holds them is no larger than this. */
  inlineValue: number;
  /** Between steps, a run continues as new past either of these. Inside a step it holds on for three times as much. */
  partEvents: number;
  partBytes: number;
  /** The most tasks that a run has going at once. */
  window: number;
  /** The most sends of a node that a run has at work at once. Its subgraphs divide this among them. 0.1.0 had none. */
  share?: number;
  /** The milliseconds that an attempt may take, unless its node says. */
  timeout: number;
};

export const DEFAULT_LIMITS: Limits = {
  blobs: false,
  inlineState: 8 * 1024,
  inlineValue: 256 * 1024,
  partEvents: 4000,
  partBytes: 4 * 1024 * 1024,
  window: 500,
  share: 500,
  timeout: 600_000,
};

/** Temporal's 2 MiB, less room for what wraps a payload. */
export const MAX_PAYLOAD: number = 2 * 1024 * 1024 - 4096;

/** A local batch begins no further step once its results are this large. */
export const LOCAL_BATCH_BYTES: number = 64 * 1024;

/**
 * What a cluster on PostgreSQL or MySQL can store of a workflow's id. It takes a longer one for a child all the same,
 * and never starts that child. Other servers hold more, but what runs on one must run on all.
 */
export const MAX_ID_BYTES = 255;

/** How large each result of a step may be, if a full window of them is to fit in one history. */
export function resultBudget(limits: Limits, tasks: number): number {
  return Math.min(limits.inlineValue, Math.floor((8 * 1024 * 1024) / Math.min(Math.max(tasks, 1), limits.window)));
}
