import { createHash, randomUUID } from 'node:crypto';
import { WithStartWorkflowOperation } from '@temporalio/client';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, type Rule } from '../../base/option-rules.ts';
import { decode } from '../../base/values/decode.ts';
import { THREAD_MEMO, tenantOf } from '../../core/protocol/labels.ts';
import { type IfBusy, type ThreadMessage, type ThreadSnapshot, turnId } from '../../core/protocol/messages.ts';
import { MESSAGE, THREAD } from '../../core/protocol/names.ts';
import { MAX_ID_BYTES } from '../../core/size/limits.ts';
import type { Graph, GraphTypes } from '../../graph/graph.ts';
import { traceLaunch } from '../../platform/telemetry/launch-span.ts';
import { deleteThread } from '../cleanup/delete.ts';
import type { Cleanup } from '../cleanup/sweep.ts';
import type { Run } from '../runs/run.ts';
import { RunHandle } from '../runs/run-handle.ts';
import { encodeInput, prepareInput, START_RULES, type StartOptions, toLaunch } from '../runs/start.ts';
import type { Session } from '../session.ts';
import { type ThreadName, threadWorkflowId } from './thread-id.ts';
import { openTurns, readThread } from './thread-log.ts';

export interface SendOptions<Context = unknown, Node extends string = string> extends StartOptions<Context, Node> {
  /** The message's id. Sent twice with one id, it is handled once. */
  id?: string;
  /** While another turn runs: wait for it (`queue`, the default), fail with `THREAD_BUSY`, cancel it, or join it (`steer`). */
  ifBusy?: IfBusy;
}

/** A conversation: one state that lasts from turn to turn. Each turn is a run of the graph. */
export interface Thread<T extends GraphTypes = GraphTypes> {
  readonly id: string;
  /**
   * Queues a turn, and gives its run at once. The input goes through the state's reducers; a required key is needed only
   * while the state lacks it. The first message creates the thread.
   */
  send(input: Partial<T['input']>, options?: SendOptions<T['context'], T['node']>): Promise<Run<T>>;
  /** The state after the latest turn that ended, or `undefined` before there is one. */
  state(): Promise<T['state'] | undefined>;
  /** The turns that have not ended: the one under way, and then those that wait for it. */
  openTurns(): Promise<Run<T>[]>;
  /** Stops the thread at once, with no compensation, and removes it with its turns and the blobs that only they need. */
  delete(): Promise<Cleanup>;
}

const IF_BUSY: Rule = [
  (value) => ['queue', 'reject', 'interrupt', 'steer'].includes(String(value)),
  '"queue", "reject", "interrupt" or "steer"',
];

export function openThread<T extends GraphTypes>(
  session: Session,
  name: ThreadName,
  graphOrName: Graph | string,
): Thread<T> {
  const { graph, id, tenantId } = name;
  const workflowId = threadWorkflowId(name);
  return {
    id,
    async send(input, options = {}) {
      checkOptions('send()', options, { ...START_RULES, ifBusy: IF_BUSY });
      const launch = toLaunch(session, forTenant(options as StartOptions, tenantId));
      const sender = tenantId === undefined ? tenantOf(launch.context) : undefined;
      const message: ThreadMessage = {
        id: messageKey(workflowId, options.id ?? randomUUID().slice(-12), sender),
        input: await encodeInput(session, await prepareInput(graphOrName, input)),
        launch,
        ifBusy: options.ifBusy ?? 'queue',
        taskQueue: options.taskQueue,
      };
      const turn = { graph, id: turnId(workflowId, message.id), launch: message.launch };
      await traceLaunch('send', turn, (launch) =>
        post(session, graph + THREAD, workflowId, options.taskQueue ?? session.taskQueue, { ...message, launch }),
      );
      return new RunHandle<T>(session, turn.id);
    },
    async state() {
      const current = (await readThread(session, workflowId))?.current;
      return current && decode(await session.blobs.resolve(current.state));
    },
    openTurns: async () => (await openTurns(session, workflowId)).map((turn) => new RunHandle<T>(session, turn)),
    delete: () => deleteThread(session, workflowId, `"${id}" of graph "${graph}"`),
  };
}

function forTenant(options: StartOptions, tenantId: string | undefined): StartOptions {
  if (tenantId === undefined) return options;
  const named = options.context?.tenantId ?? tenantId;
  if (named === tenantId) return { ...options, context: { ...options.context, tenantId } };
  throw new PerdureError(
    'FORBIDDEN',
    `This thread is tenant "${tenantId}"'s, and the message's context names "${named}". Open that tenant's own with client.thread(graph, id, { tenantId }).`,
  );
}

/**
 * Any tenant can send to a thread that has none in its id. One's message must not pass for a repeat of another's, whose
 * turn its sender would then be handed.
 */
function messageKey(workflowId: string, id: string, tenant: string | undefined): string {
  const key =
    tenant === undefined
      ? id.replaceAll('~', '~~')
      : `${id.replaceAll('~', '~~')}~${createHash('sha256').update(tenant).digest('hex').slice(0, 16)}`;
  const { length } = turnId(workflowId, key);
  if (length <= MAX_ID_BYTES) return key;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `The graph's name and the ids of the tenant, the thread and the message are too long together: ${length} bytes once percent-encoded, of at most ${MAX_ID_BYTES}. Shorten them, or use ASCII.`,
  );
}

/** A signal needs no worker. Only a message that may be refused has to wait for one. */
async function post(
  session: Session,
  type: string,
  workflowId: string,
  taskQueue: string,
  message: ThreadMessage,
): Promise<void> {
  const { workflow } = session.temporal;
  const snapshot: ThreadSnapshot = { format: 1, queue: [], recent: [] };
  const start = {
    workflowId,
    taskQueue,
    args: [snapshot],
    memo: THREAD_MEMO,
    workflowIdConflictPolicy: 'USE_EXISTING' as const,
  };
  if (message.ifBusy !== 'reject') {
    await session.about(workflowId, () =>
      workflow.signalWithStart(type, { ...start, signal: MESSAGE, signalArgs: [message] }),
    );
    return;
  }
  await session.waitingOn(workflowId, undefined, () =>
    workflow.executeUpdateWithStart(MESSAGE, {
      args: [message],
      startWorkflowOperation: new WithStartWorkflowOperation(type, start),
    }),
  );
}
