import { randomUUID } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { forked, resumed } from '../../core/machine/restart.ts';
import { following, type Launch } from '../../core/protocol/launch.ts';
import type { Edit, ThreadMessage } from '../../core/protocol/messages.ts';
import { RESUME_TURN } from '../../core/protocol/names.ts';
import { progressSlots } from '../../core/size/slots.ts';
import { type ChildWait, waitsOf } from '../../core/waits/wait.ts';
import { encodeUpdate } from '../../graph/state/update.ts';
import { traceLaunch } from '../../platform/telemetry/launch-span.ts';
import { currentReplica, type Replica } from '../history/replica.ts';
import { ifFound, type Session } from '../session.ts';
import { parseTurnId } from '../threads/thread-id.ts';
import { progressAt } from './checkpoints.ts';
import { freshId, type NewExecution, type RunSettings, startExecution, toSettings } from './start.ts';

export interface ForkOptions<Update = unknown, Node extends string = string> extends RunSettings<Node> {
  /** The new run's id. */
  id?: string;
  /** Goes through the schemas and reducers, as in `updateState`. */
  update?: Update;
  asNode?: Node;
}

export async function toEdit(session: Session, update: unknown, asNode: string | undefined): Promise<Edit> {
  if (update === undefined) return { asNode };
  return { update: await session.fitValue(encodeUpdate(update, 'INVALID_UPDATE'), 'The update'), asNode };
}

/** Starts a new run from a checkpoint, and gives its id. */
export async function fork(
  session: Session,
  sourceId: string,
  checkpointId: string,
  options: ForkOptions,
): Promise<string> {
  const { progress, execution } = await progressAt(session, sourceId, checkpointId);
  const from = forked(progress, randomUUID());
  await session.blobs.reuse(from);
  const id = options.id ?? freshId(execution.graph);
  const adopt = await toEdit(session, options.update, options.asNode);
  const launch: Launch = {
    ...settingsFor(progress, options),
    perdure: { from: await session.fit(from, progressSlots, "The checkpoint's state"), adopt },
  };
  await startExecution(session, { graph: execution.graph, id, taskQueue: execution.taskQueue, input: null, launch });
  return id;
}

/** Starts an ended run's next execution, under the same id and with all that it had finished. */
export async function restart(session: Session, replica: Replica, settings: RunSettings): Promise<void> {
  const { graph, taskQueue, ref, lineage, input, launch: original } = replica.execution;
  const id = ref.workflowId;
  if (replica.closing?.status === 'completed') throw notResumable(id, 'it has completed');
  if (lineage.parent?.kind === 'graph') throw notResumable(id, 'it is a subgraph. Resume the run that it is part of');

  const chain = following(lineage, ref.runId, replica.execution.startedAt);
  let launch: Launch = { ...original, ...toSettings(settings), perdure: { ...lineage, ...chain } };
  if (replica.begun) {
    const from = await session.fit(await whereItStopped(session, replica, id), progressSlots, "The run's state");
    launch = { ...settingsFor(from, settings), perdure: { from, adopt: {}, ...chain } };
  }
  const next = { graph, id, taskQueue, input: replica.begun ? null : input, launch };
  await (lineage.parent ? resumeTurn(session, replica, next) : startExecution(session, next));
}

/** A turn is its thread's child, so the thread starts it again. That needs a worker. */
async function resumeTurn(session: Session, { execution, progress }: Replica, next: NewExecution): Promise<void> {
  const { id, input, taskQueue } = next;
  const { parent, refusal } = execution.lineage;
  const thread = parseTurnId(id)?.thread;
  if (!thread || !parent || refusal) throw notResumable(id, 'it never ran. Send the thread a message');
  const updateId = randomUUID();
  await traceLaunch('resume', next, (traced) => {
    const launch = { ...traced, context: traced.context ?? progress.context };
    const message: ThreadMessage = { id: parent.task, input, launch, taskQueue, ifBusy: 'reject', resumes: true };
    const update = (): Promise<void> =>
      session.temporal.workflow.getHandle(thread).executeUpdate(RESUME_TURN, { args: [message], updateId });
    return session.waitingOn(thread, undefined, update);
  }).catch((error: unknown) => {
    throw error instanceof PerdureError && error.code === 'NOT_RESUMABLE' ? notResumable(id, error.message) : error;
  });
}

/** Rule 8 holds inside subgraphs too, so each that was cut short goes on from where it was. */
async function whereItStopped(session: Session, replica: Replica, rootId: string): Promise<Progress> {
  const { progress } = replica;
  if (progress.undone > 0)
    throw notResumable(rootId, 'its finished nodes were compensated, so their work no longer stands');
  const children: ChildWait[] = [];
  for (const [task, { child, since }] of replica.open) {
    if (!child || progress.tasks[task]?.handback) continue;
    const inner = await currentReplica(session, child);
    if (inner.progress.checkpoints === 0) continue;
    const from = await whereItStopped(session, inner, rootId);
    children.push({ kind: 'child', id: replica.waitOfChild(child.workflowId), task, since, input: null, from });
  }
  const failedCalls = Object.values(progress.tasks).flatMap((task) => task.failedCalls ?? []);
  for (const call of [...waitsOf(progress, 'child').filter(({ name }) => name), ...failedCalls]) {
    if (call.kind !== 'child') continue;
    const inner = await ifFound(
      currentReplica(session, { workflowId: `${replica.execution.ref.workflowId}/${call.id}` }),
    );
    if (inner?.progress.checkpoints) children.push({ ...call, from: await whereItStopped(session, inner, rootId) });
  }
  return resumed(progress, children);
}

/** Settings that the run was started with stay in force, unless the caller gives others. */
function settingsFor(progress: Progress, given: RunSettings): Launch {
  return { ...progress.settings, ...toSettings(given) };
}

function notResumable(id: string, why: string): PerdureError {
  return new PerdureError(
    'NOT_RESUMABLE',
    `Run "${id}" cannot be resumed: ${why}. fork() starts a new run from any of its checkpoints.`,
  );
}
