export { createWorker, type Worker } from './create-worker.ts';
export type { MonitorOptions } from './monitor.ts';
export type { WorkerOptions } from './worker-options.ts';
