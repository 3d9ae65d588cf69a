import { isCancellation, scheduleActivity, sleep, TemporalFailure } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf } from '../../base/values/size.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import { fromFailure } from '../../core/protocol/failure.ts';
import {
  briefError,
  FIRST_RETRY,
  type NoticeBatch,
  type NoticeEnded,
  type NoticeOutcome,
  noticesIn,
  outcomeAtOnce,
  RETRY_PERIOD,
  retryDelay,
} from '../../core/protocol/notice.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { Meter } from '../history/meter.ts';

/**
 * The server does the retrying, which adds nothing to history, and the worker ends it after `RETRY_PERIOD`. So the limit
 * here is only for a notice that no worker sees to its end.
 */
const TERMS = {
  startToCloseTimeout: '10m',
  heartbeatTimeout: '10s',
  scheduleToCloseTimeout: 7 * RETRY_PERIOD,
  retry: { initialInterval: FIRST_RETRY, backoffCoefficient: 2, maximumInterval: '2h' },
  // A worker that lacks the key must see that attempts have no limit, and an eager task does not say.
  allowEagerDispatch: false,
} as const;

/** The workflow behind every batch of notices. Each has an activity of its own, so that no hook waits for another. */
export function deliverNotices(batch: NoticeBatch): Promise<NoticeOutcome[]> {
  const meter = new Meter();
  return Promise.all(
    noticesIn(batch).map(async (notice, index): Promise<NoticeOutcome> => {
      const { subject, site, step, hook, failed } = notice;
      const outcome = outcomeAtOnce(notice);
      if (outcome) return outcome;
      if (failed) await sleep(retryDelay(failed.retryAfter) ?? FIRST_RETRY);

      const request: RequestFor<'notify'> = {
        ...batch.run,
        action: 'notify',
        source: batch.source,
        subject,
        hook,
        step,
        within: site.within,
        spent: failed && 1,
        format: FORMAT,
      };
      const options = { ...TERMS, activityId: String(index), taskQueue: site.taskQueue, summary: subject.reason };
      try {
        const ended = await meter.remote(bytesOf(request), () =>
          scheduleActivity<NoticeEnded>(site.type, [request], options),
        );
        return ended.result;
      } catch (thrown) {
        if (isCancellation(thrown) || !(thrown instanceof TemporalFailure)) throw thrown;
        const error = fromFailure(thrown) ?? new PerdureError('NODE_TIMEOUT', 'No worker delivered it within a week.');
        return { status: 'failed', attempts: error.attempt ?? 0, error: briefError(error) };
      }
    }),
  );
}
