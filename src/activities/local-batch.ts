import type { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { bytesOf } from '../base/values/size.ts';
import type { WireObject } from '../base/values/wire.ts';
import type { Entry } from '../core/machine/entries.ts';
import { Machine } from '../core/machine/machine.ts';
import { emptyProgress } from '../core/machine/progress.ts';
import { isErrorData } from '../core/protocol/failure.ts';
import { type LocalBatch, type LocalBatchOffer, loneTask } from '../core/protocol/local-batch.ts';
import type { Request } from '../core/protocol/request.ts';
import { runFields, taskFields } from '../core/protocol/request.ts';
import { LOCAL_BATCH_BYTES, MAX_PAYLOAD } from '../core/size/limits.ts';
import { activityType } from '../graph/plan.ts';

/** Short nodes never yield to the event loop, which the worker's other tasks need. */
const MOST_MILLISECONDS = 25;

interface Start {
  activity: Context;
  request: Request;
  offer: LocalBatchOffer;
  /** The state that the request is for, with its blob references left in. */
  state: WireObject;
  /** Runs one step as if it were an activity of this type. */
  serve(type: string, request: Request): Promise<Entry | undefined>;
}

/** Runs a local node and the steps after it, which it finds by the same machine that the workflow then feeds. */
export async function runLocalBatch({
  activity,
  request,
  offer,
  state,
  serve,
}: Start): Promise<LocalBatch | undefined> {
  const until = Date.now() + MOST_MILLISECONDS;
  const { step, uid, context, data, within, usage, skipped, format, beginBy, timeout } = request;
  const { nodes, lastStep, ...position } = offer;
  const { graph } = offer.plan;
  const run = { state, context, data, within, usage, skipped };
  const progress = { ...emptyProgress(graph, uid), ...position, ...run, step: step - 1 };
  const machine = new Machine(progress);

  let entry = await serve(activity.info.activityType, request);
  if (!entry) return undefined;
  const entries: Entry[] = [];
  for (let bytes = bytesOf(entry); ; ) {
    entries.push(entry);
    // As the workflow will get it, and as a copy that no later node can alter.
    machine.record(JSON.parse(JSON.stringify(entry)));
    const task = loneTask(machine);
    if (!task || !nodes.includes(task.node) || task.step > lastStep) break;
    if (bytes > LOCAL_BATCH_BYTES || Date.now() > until || activity.cancellationSignal.aborted) break;

    const next = { step: task.step, ...taskFields(progress, task), ...runFields(progress) };
    try {
      entry = await serve(activityType(graph, task.node), { ...next, state: progress.state, format, beginBy, timeout });
    } catch (thrown) {
      return { kind: 'streak', entries, failed: failedAttempt(thrown) };
    }
    bytes += bytesOf(entry);
    // Only with no blob store can a result be too large to join the others. Its node then runs again, by itself.
    if (!entry || bytes > MAX_PAYLOAD) break;
  }
  return { kind: 'streak', entries };
}

/** A cancelled attempt is no failure. */
function failedAttempt(thrown: unknown): LocalBatch['failed'] {
  if (!(thrown instanceof ApplicationFailure)) return undefined;
  const [error] = thrown.details ?? [];
  return thrown.type && isErrorData(error) ? { type: thrown.type, error } : undefined;
}
