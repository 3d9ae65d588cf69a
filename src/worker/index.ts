export { createWorker, type Worker } from './create-worker.ts';
export { type InvokeOptions, invoke } from './invoke.ts';
export type { MonitorOptions } from './monitor.ts';
export type { WorkerOptions } from './worker-options.ts';
