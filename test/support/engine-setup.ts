// Vitest runs this again for each file of the engine tier, and what it imports once for each process.
import { Runtime } from '@temporalio/worker';
import { afterAll, vi } from 'vitest';
import './sandbox-pool.ts';

// The next file in this process must find it as this one did, and may give Temporal's runtime a log of its own.
afterAll(async () => {
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();
  await Runtime._instance?.shutdown();
  Runtime.defaultOptions = {};
});
