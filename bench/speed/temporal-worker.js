import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { NativeConnection, Worker } from '@temporalio/worker';
import { installRuntime } from '../../dist/worker/runtime.js';
import { tuning } from '../../dist/worker/tuning.js';
import { bundleWorkflows } from '../../scripts/bundle-workflows.js';
import { noteOf } from '../text.js';

const workflowsPath = fileURLToPath(new URL('workflows.js', import.meta.url));

const activities = {
  increment: async ({ count }) => ({ count: count + 1 }),
  waitAndIncrement: ({ count, wait }) => sleep(wait, { count: count + 1 }),
  writeNote: async ({ seed, notes }) => noteOf(seed, notes.length),
  double: async ({ item }) => item * 2,
};

/** A plain Temporal worker with Perdure's settings. It bundles its workflows as it starts. */
export async function createTemporalWorker({ address, taskQueue }) {
  installRuntime();
  return Worker.create({
    ...tuning({}),
    connection: await NativeConnection.connect({ address, grpcCompression: { codec: 'none' } }),
    taskQueue,
    workflowBundle: { code: await bundleWorkflows({ workflowsPath }) },
    activities,
  });
}
