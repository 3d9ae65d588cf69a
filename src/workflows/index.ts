import { setWorkflowOptions, workflowInfo } from '@temporalio/workflow';
import type { Wire } from '../base/values/wire.ts';
import type { Launch } from '../core/protocol/launch.ts';
import type { ThreadSnapshot } from '../core/protocol/messages.ts';
import { MAILBOX, NOTICE, THREAD, VERSIONED } from '../core/protocol/names.ts';
import type { NoticeBatch } from '../core/protocol/notice.ts';
import type { MailboxStart } from '../core/waits/mailbox.ts';
import { interpret } from './interpreter.ts';
import { keepMailbox } from './mailbox.ts';
import { deliverNotices } from './notices/deliver.ts';
import { keepThread } from './thread.ts';
import { untracePromises } from './untraced-promises.ts';

untracePromises();

/** The bundle's only export. Temporal runs the default export for any workflow type, so one serves every graph. */
export default function workflow(first?: unknown, second?: unknown): Promise<unknown> {
  if (workflowInfo().workflowType.endsWith(NOTICE)) return deliverNotices(first as NoticeBatch);
  if (isMailbox()) return keepMailbox(first as MailboxStart);
  return isThread()
    ? keepThread(first as ThreadSnapshot)
    : interpret(first as Wire | undefined, second as Launch | undefined);
}

// A run stays on its build, but threads and mailboxes live for months and must follow the current one. The server refuses a
// versioning behaviour from a worker that has no version, so it is named only where there is one.
setWorkflowOptions(
  () => ((isThread() || isMailbox()) && VERSIONED in globalThis ? { versioningBehavior: 'AUTO_UPGRADE' } : {}),
  workflow,
);

function isThread(): boolean {
  return workflowInfo().workflowType.endsWith(THREAD);
}

function isMailbox(): boolean {
  return workflowInfo().workflowType === MAILBOX;
}
