import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, either, type Rule } from '../../base/option-rules.ts';
import { parse } from '../../base/parse.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire } from '../../base/values/wire.ts';
import { MAILBOX, ROOM } from '../../core/protocol/names.ts';
import { shrink } from '../../core/size/shrink.ts';
import { valueSlot } from '../../core/size/slots.ts';
import { MOST_KEPT, type SignalOptions } from '../../core/waits/inbox.ts';
import { isSignal, LABEL, SIGNAL_NAME, type Signal } from '../../graph/context/durable.ts';
import { millisecondsOf } from '../history/pages.ts';
import { type Description, describe, isOpen } from '../listing/describe.ts';
import { TENANT } from '../runs/start.ts';
import type { Session } from '../session.ts';
import { mailboxFor } from './mailbox.ts';

export interface SendSignalOptions {
  /** Sent again with the same id, a signal counts once. */
  id?: string;
}

export interface KeyedSignalOptions extends SendSignalOptions {
  /** What a `waitFor` names, such as an order's id. */
  key: string;
  /** In place of that of the client's `context`. A signal never reaches another tenant's run. */
  tenantId?: string;
}

const SIGNAL = either([isSignal, 'what defineSignal() gives'], [SIGNAL_NAME[0], `its name: ${SIGNAL_NAME[1]}`]);
/** Larger data goes to the blob store, since an inbox and a journal may each hold a thousand. */
const INLINE_DATA = 16 * 1024;
/** How long a workflow task may have waited before its workflow counts as having no worker, and the same for a query. */
const NO_WORKER = 1000;
const QUERY_TIMEOUT = 5000;
/** Well under the size at which the server ends a workflow. */
const MOST_HISTORY_BYTES = 32 * 1024 * 1024;

/** It throws `RUN_NOT_FOUND` for a run that has closed, as the server does. */
export async function signalRun(
  session: Session,
  id: string,
  signal: Signal | string,
  data: unknown,
  options: SendSignalOptions,
): Promise<void> {
  const [name, ...args] = await prepare(session, signal, data, options, {});
  await requireRoom(session, id, `Run "${id}"`);
  await session.about(id, () => session.temporal.workflow.getHandle(id).signal(name, ...args));
}

export async function signalKey(
  session: Session,
  signal: Signal | string,
  data: unknown,
  options: KeyedSignalOptions,
): Promise<void> {
  const [name, ...signalArgs] = await prepare(session, signal, data, options, { key: LABEL, tenantId: TENANT });
  const start = mailboxFor(session, options.key, options.tenantId);
  await requireRoom(session, start.workflowId, `Key "${options.key}"`);
  await session.about(start.workflowId, () =>
    session.temporal.workflow.signalWithStart(MAILBOX, { ...start, signal: name, signalArgs }),
  );
}

/** The data is checked here, and sent as it was given: the node that takes it parses it, once. */
async function prepare(
  session: Session,
  signal: Signal | string,
  data: unknown,
  options: SendSignalOptions,
  rules: Record<string, Rule>,
): Promise<[name: string, data: Wire, options: SignalOptions]> {
  const required = ['signal', ...('key' in rules ? ['key'] : [])];
  checkOptions('signal()', { ...options, signal }, { signal: SIGNAL, id: LABEL, ...rules }, required);
  const name = typeof signal === 'string' ? signal : signal.name;
  const blame = { code: 'INVALID_SIGNAL', subject: `Signal "${name}"` } as const;
  if (typeof signal !== 'string') await parse(signal.schema, data, blame);
  const sizing = { offload: session.blobs.offload, budget: INLINE_DATA, what: blame.subject };
  return [name, await shrink(encode(data, blame.code), valueSlot, sizing), { id: options.id, admitted: true }];
}

/** @throws `TOO_MANY_SIGNALS` if a run or a mailbox keeps all that it may. Nearly always that takes one request to tell. */
async function requireRoom(session: Session, workflowId: string, who: string): Promise<void> {
  const description = await describe(session, { workflowId });
  if (!description || !isOpen(description)) return;
  const filling = await session.read(description.workflowExecutionInfo?.memo?.fields?.perdureFilling);
  if (filling ? await hasRoom(session, workflowId) : !(await hasBacklog(session, description))) return;
  throw new PerdureError(
    'TOO_MANY_SIGNALS',
    `${who} keeps as many signals as it may (${MOST_KEPT}, or 1 MiB), or nearly so and has no worker. Send this one again once a wait has taken some.`,
    { retryable: true },
  );
}

async function hasRoom(session: Session, workflowId: string): Promise<boolean> {
  const timeout = AbortSignal.timeout(QUERY_TIMEOUT);
  const workflow = session.temporal.workflow.getHandle(workflowId);
  return session
    .waitingOn(workflowId, timeout, () => workflow.query<boolean>(ROOM))
    .catch((error: unknown) => {
      if (error === timeout.reason) return false;
      throw error;
    });
}

/** With no worker nothing counts the signals, and they pile up at the end of the history. */
async function hasBacklog(
  session: Session,
  { workflowExecutionInfo: info, pendingWorkflowTask: task }: Description,
): Promise<boolean> {
  if (!task || Date.now() - millisecondsOf(task.originalScheduledTime ?? task.scheduledTime) < NO_WORKER) return false;
  if (Number(info?.historySizeBytes) > MOST_HISTORY_BYTES) return true;
  if (Number(info?.historyLength) < MOST_KEPT) return false;
  const { namespace } = session.server;
  const { execution } = info ?? {};
  let signals = 0;
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await session.about(execution?.workflowId ?? '', () =>
      session.service.getWorkflowExecutionHistoryReverse({ namespace, execution, nextPageToken }),
    );
    for (const event of page.history?.events ?? []) {
      if (event.workflowTaskCompletedEventAttributes) return false;
      if (event.workflowExecutionSignaledEventAttributes && ++signals >= MOST_KEPT) return true;
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
  return false;
}
