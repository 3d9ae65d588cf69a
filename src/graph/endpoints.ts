/** Where a run begins. An edge from `START` is an entry point. */
export const START = '__start__';
/** Where a branch ends. */
export const END = '__end__';

export type Start = typeof START;
export type End = typeof END;
