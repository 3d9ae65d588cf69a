export { createWorker, type Worker } from './create-worker.ts';
export type { WorkerOptions } from './worker-options.ts';
