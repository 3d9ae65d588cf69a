export type { Caller } from './access/caller.ts';
export { createHandler, type Handler } from './handler.ts';
export type { HandlerOptions } from './handler-options.ts';
export { toNodeListener } from './node-listener.ts';
