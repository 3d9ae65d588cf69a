import { scheduleLocalActivity } from '@temporalio/workflow';
import type { Wire } from '../../base/values/wire.ts';
import { OFFLOAD } from '../../core/protocol/names.ts';
import type { Limits } from '../../core/size/limits.ts';
import type { Offload } from '../../core/size/shrink.ts';

/**
 * The workflow's way to the blob store, if there is one. A local activity's input is neither recorded nor sent to the
 * server, so it can be of any size. It is retried without limit: a full disk is a wait, and never a lost run.
 */
export function offloadFor({ blobs }: Limits): Offload | undefined {
  if (!blobs) return undefined;
  return (values) =>
    scheduleLocalActivity<Wire[]>(OFFLOAD, [values], { startToCloseTimeout: '10m', retry: { maximumInterval: '1m' } });
}
