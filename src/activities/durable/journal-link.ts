import type { Context } from '@temporalio/activity';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Stepped } from '../../core/machine/entries.ts';
import { taskId } from '../../core/machine/task.ts';
import { JOURNAL_PAGE, NEWS } from '../../core/protocol/names.ts';
import type { Request } from '../../core/protocol/request.ts';
import { shrink } from '../../core/size/shrink.ts';
import { entrySlots, stepSlots } from '../../core/size/slots.ts';
import type { Blobs } from '../../platform/storage/blobs.ts';
import { type Attempt, patiently } from '../attempt/attempt.ts';
import { queryPages } from '../state/paged-query.ts';
import type { JournalLink } from './task-journal.ts';

/** A step's value goes to the blob store past this, since a task may have thousands. */
const INLINE_STEP = 16 * 1024;

/** An ordinary activity signals its steps to its own workflow, and queries it for those of earlier attempts. */
export function linkToWorkflow(
  activity: Context,
  node: string,
  request: Request,
  attempt: Attempt,
  blobs: Blobs,
): JournalLink {
  const task = taskId({ ...request, node });
  const { pass = 0, attempt: lastHeard = 1, pages } = request.journal ?? { pages: [] };
  const sizing = (what: string): Parameters<typeof shrink>[2] => ({
    offload: blobs.offload && patiently(blobs.offload, attempt, activity),
    budget: Math.min(INLINE_STEP, request.budget ?? INLINE_STEP),
    what,
  });

  const send: JournalLink['send'] = async (steps, undo) => {
    const entry: Stepped = { kind: 'stepped', task, pass, attempt: attempt.number, steps: [], undo, at: Date.now() };
    const small = await shrink(entry, entrySlots, sizing(`What undoing node "${node}" needs`));
    const { workflowId = '', runId } = activity.info.workflowExecution ?? {};
    await activity.client.workflow
      .getHandle(workflowId, runId)
      .signal(NEWS, { ...small, steps })
      .catch((cause: unknown) => {
        const message = `Node "${node}" could not record its steps: ${messageOf(cause)}`;
        throw new PerdureError('WORKER_LOST', message, { cause, retryable: true });
      });
    // If no other attempt can have begun by now, none can have shut this one out before the signal.
    await attempt.requireLease();
  };

  return {
    send,
    requireLease: () => attempt.requireLease(),
    shrink: (step) => shrink(step, stepSlots, sizing(`The value of a step of node "${node}"`)),
    async fetch() {
      if (request.format === undefined) throw onReleasedWorker();
      const isRetry = request.action === undefined && attempt.number > lastHeard;
      if (isRetry) await send([], undefined);
      else if (pages) return pages;
      const text = await queryPages(activity, JOURNAL_PAGE, { task }, `the steps of node "${node}"`);
      return blobs.resolve(text.split('\n').flatMap((line): Wire[] => (line ? [JSON.parse(line)] : [])));
    },
  };
}

/** The workflow of the first release knows nothing of journals. The task waits until a later one has sent it again. */
export function onReleasedWorker(): PerdureError {
  return new PerdureError('NOT_SERVED', 'it takes steps or waits, and the run is on a worker with an older Perdure');
}
