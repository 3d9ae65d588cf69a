import { createHash } from 'node:crypto';
import { WithStartWorkflowOperation, type WorkflowStartOptions } from '@temporalio/client';
import type { Fetched } from '../../core/machine/entries.ts';
import type { FetchRequest, TakeRequest } from '../../core/protocol/messages.ts';
import { MAILBOX, MAILBOX_PREFIX, TAKE } from '../../core/protocol/names.ts';
import type { KeptSignal } from '../../core/waits/inbox.ts';
import type { Session } from '../session.ts';

/** Shorter than the timeout of the activity that fetches. */
const FETCH_TIMEOUT = 12_000;

/** How to start a key's mailbox, unless it is open. Its memo lets a client tell whether it has the right encryption key. */
export function mailboxFor(
  session: Session,
  key: string,
  tenantId = '',
): WorkflowStartOptions & { workflowIdConflictPolicy: 'USE_EXISTING' } {
  return {
    workflowId: MAILBOX_PREFIX + createHash('sha256').update(`${tenantId}\n${key}`).digest('hex'),
    taskQueue: session.taskQueue,
    memo: { perdureFilling: false },
    workflowIdConflictPolicy: 'USE_EXISTING',
  };
}

/** For a worker: asks a key's mailbox for a signal on behalf of a wait. */
export async function fetchSignal(
  session: Session,
  { key, tenantId, task, nudges, ...take }: FetchRequest,
): Promise<Fetched> {
  const start = mailboxFor(session, key, tenantId);
  const { signal } = await session
    .waitingOn(start.workflowId, AbortSignal.timeout(FETCH_TIMEOUT), () =>
      session.temporal.workflow.executeUpdateWithStart<() => Promise<void>, { signal?: KeptSignal }, [TakeRequest]>(
        TAKE,
        {
          args: [take],
          startWorkflowOperation: new WithStartWorkflowOperation(MAILBOX, start),
        },
      ),
    )
    .catch((cause: unknown) => {
      if (!(cause instanceof DOMException)) throw cause;
      throw new Error(
        `No worker answers for "${start.workflowId}". Start one on the task queue of the client that first signalled this key.`,
      );
    });
  const found = signal && { name: signal.name, id: signal.id, data: signal.data, key };
  return { kind: 'fetched', id: take.waitId, task, nudges, signal: found, at: Date.now() };
}
