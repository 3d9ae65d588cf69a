import { condition } from '@temporalio/workflow';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { quoteAll } from '../base/errors/suggest.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Edited } from '../core/machine/entries.ts';
import { reroutable, type TaskProgress } from '../core/machine/progress.ts';
import { type Task, taskId } from '../core/machine/task.ts';
import type { Edit } from '../core/protocol/messages.ts';
import { EDITS } from '../core/protocol/names.ts';
import type { RequestFor } from '../core/protocol/request.ts';
import type { Run } from './run.ts';
import { call } from './tasks/call.ts';
import { runStep } from './tasks/run-step.ts';

export function checkEditable(run: Run, edit: Edit): void {
  if (run.stopped || run.over) throw runEnded(run);
  if (run.children.running.size > 0) {
    throw new PerdureError(
      'INVALID_UPDATE',
      `The state cannot be edited while a subgraph runs. Wait for it, or edit its own run: ${quoteAll([...run.children.running.values()])}.`,
    );
  }
  if (edit.asNode !== undefined && run.progress.done.length > 0) {
    throw new PerdureError(
      'INVALID_UPDATE',
      'An edit with "asNode" replaces the next step, but some of its tasks have finished. Leave "asNode" out, or use fork().',
    );
  }
}

/** Edits wait until no task is running, so that all tasks that run together see one state. */
export function queueEdit(run: Run, edit: Edit): Promise<void> {
  run.meter.count(10, bytesOf(edit));
  return new Promise((resolve, reject) => {
    run.edits.push({ edit, settle: (error) => (error ? reject(error) : resolve()) });
  });
}

/**
 * Applies the oldest waiting edit. A bad one is refused to its caller, and harms nothing.
 *
 * No answer meets a state that its question was not worked out from: those that were taken are applied first, and new
 * ones wait until the open questions have been asked again. The first release did neither.
 */
export async function takeEdit(run: Run): Promise<void> {
  const { questions, machine, progress } = run;
  const [queued] = run.edits;
  if (!queued) return;
  const tasksWith = (has: (task: TaskProgress) => unknown): Task[] =>
    machine.pending.filter((task) => has(progress.tasks[taskId(task)] ?? {}));

  if (run.isCurrent() && !queued.deferred) {
    questions.held = true;
    queued.deferred = true;
    await condition(() => !questions.busy);
    const answered = tasksWith(({ reply, fresh }) => reply ?? fresh);
    // The step may close, so the interpreter looks at the run afresh.
    if (answered.length > 0) return runStep(run, answered);
  }
  try {
    checkEditable(run, queued.edit);
    await applyEdit(run, queued.edit);
    const stale = tasksWith(({ stale }) => stale);
    if (stale.length > 0) await runStep(run, stale);
    queued.settle();
  } catch (error) {
    if (!(error instanceof PerdureError)) throw error;
    queued.settle(error);
  }
  questions.held = false;
  run.edits.shift();
}

export async function applyEdit(
  run: Run,
  edit: Edit,
  { adopt, keepRoutes }: Pick<RequestFor<'edit'>, 'adopt'> & { keepRoutes?: true } = {},
): Promise<void> {
  const { progress } = run;
  const nodes =
    edit.asNode !== undefined ? [edit.asNode] : edit.update !== undefined && !keepRoutes ? reroutable(progress) : [];
  const planned = nodes.flatMap((node) => {
    const plan = Object.hasOwn(progress.plan.nodes, node) ? progress.plan.nodes[node] : undefined;
    return plan ? [[node, plan.routers ?? 0]] : [];
  });
  const entry = await call<Edited>(run, {
    node: EDITS,
    request: { action: 'edit', step: progress.step, edit, reroute: Object.fromEntries(planned), adopt },
    needsState: true,
    local: true,
  });
  run.record(entry);
}

export function refuseWaitingEdits(run: Run): void {
  for (const { settle } of run.edits.splice(0)) settle(runEnded(run));
}

function runEnded({ id }: Run): PerdureError {
  return new PerdureError('RUN_ENDED', `Run "${id}" ended before the edit could apply. Use fork() to go on with it.`);
}
