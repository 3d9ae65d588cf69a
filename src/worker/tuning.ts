import type { WorkerOptions as TemporalOptions } from '@temporalio/worker';
import { toMilliseconds } from '../base/duration.ts';
import { MANIFEST } from '../platform/packages/own-manifest.ts';
import type { WorkerOptions } from './worker-options.ts';

/** The settings that decide a worker's speed and memory. The benchmark gives its hand-written worker the same. */
export function tuning({
  // Twice what one run takes, so that a wide one leaves room for others.
  maxConcurrentNodes = 1000,
  maxCachedRuns = 200,
  drainTime = '25s',
  versioning,
}: Partial<WorkerOptions>): Partial<TemporalOptions> {
  return {
    // History holds this three times for each step, and the SDK's own is 90 characters long.
    ...(!versioning && { buildId: `perdure@${MANIFEST.version}` }),
    maxConcurrentActivityTaskExecutions: maxConcurrentNodes,
    maxConcurrentLocalActivityExecutions: maxConcurrentNodes,
    maxCachedWorkflows: Math.max(2, maxCachedRuns),
    maxConcurrentWorkflowTaskExecutions: Math.min(40, Math.max(2, maxCachedRuns)),
    // Live text rides on heartbeats.
    maxHeartbeatThrottleInterval: 100,
    // How long a run stays bound to a worker that has died.
    stickyQueueScheduleToStartTimeout: 3000,
    shutdownGraceTime: toMilliseconds(drainTime),
    // The SDK stops a workflow that seems not to yield for 5 seconds, which on Node 20 ends the whole process. No user's
    // code runs there, so that would only ever hit a worker that was frozen. The SDK takes this option, and does not declare it.
    ...{ isolateExecutionTimeout: '10m' },
  };
}
