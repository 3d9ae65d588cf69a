import { createWorker, type Worker } from '../../worker/create-worker.ts';
import { logUncaught } from '../../worker/log-uncaught.ts';
import type { WorkerOptions } from '../../worker/worker-options.ts';
import { onUncaught } from './uncaught.ts';

/**
 * A worker in a process that the command owns. From here on an error that nothing catches is logged and ends nothing:
 * the node that left it behind would run again after a restart, and take every other run down with it each time.
 */
export async function createCommandWorker(options: WorkerOptions): Promise<Worker> {
  const worker = await createWorker(options);
  onUncaught(logUncaught);
  return worker;
}
