import { errorToData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Entry, Finished, Opened } from '../../core/machine/entries.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import { entriesIn, type LocalBatch } from '../../core/protocol/local-batch.ts';
import type { Action } from '../../core/protocol/request.ts';
import { journalView, taskFields } from '../../core/protocol/request.ts';
import { type ChildWait, dueAt, ownWait } from '../../core/waits/wait.ts';
import type { NodeKind } from '../../graph/definition.ts';
import type { NodePlan } from '../../graph/plan.ts';
import { Calls } from '../children/calls.ts';
import { runChild, SubgraphFailure } from '../children/subgraph.ts';
import type { Run } from '../run.ts';
import { summaryOf } from '../status/details.ts';
import { awaitOutcome, seeToDue } from '../waits/outcomes.ts';
import { type Call, call } from './call.ts';

/** What a step tells its tasks. */
export interface StepTerms {
  /** The bytes that a result may take in history. */
  budget: number;
  /** How many sends each subgraph may have at work at once. */
  share?: number;
  /** Whether local activities may be used. One would stall the state queries of its ordinary siblings. */
  local: boolean;
  /**
   * Runs a wait that holds no worker. It gives false when the step needs the task to step aside for now.
   *
   * @param milliseconds The longest that it waits, which may be infinite.
   * @param hasChildren Set for a task that cannot step aside.
   */
  idle(until: () => boolean, milliseconds: number, hasChildren?: boolean): Promise<boolean>;
  /** Whether the step still starts new work. `patience` multiplies how full its history may be. */
  isOpen(patience?: number): boolean;
}

interface RunningTask {
  run: Run;
  task: Task;
  id: string;
  plan: NodePlan;
  terms: StepTerms;
}

const RUNNERS: Record<NodeKind, (running: RunningTask) => Promise<void>> = {
  function: runFunction,
  human: runHuman,
  graph: runSubgraph,
};

/** Takes a task as far as it can go: to its result, or to a wait that it had to leave for later. */
export async function runTask(run: Run, task: Task, terms: StepTerms): Promise<void> {
  const plan = run.progress.plan.nodes[task.node] ?? { kind: 'function' };
  const running: RunningTask = { run, task, id: taskId(task), plan, terms };
  try {
    await RUNNERS[plan.kind](running);
  } catch (thrown) {
    const error = thrown instanceof SubgraphFailure ? thrown.error : thrown;
    // Any other failure has been put to the error policy already, by the attempt that met it.
    const unseen =
      error instanceof PerdureError && (error !== thrown || ['NODE_TIMEOUT', 'WORKER_LOST'].includes(error.code));
    if (!unseen || !run.progress.plan.recovers || run.stopped) throw error;
    const policy = plan.kind !== 'graph' ? { ...plan, retry: undefined } : {};
    run.record(await call(run, work(running, { action: 'recover', error: errorToData(error) }, { policy })));
  }
}

/** Runs a function node pass after pass, until it has its result. Between passes it holds no worker. */
async function runFunction(running: RunningTask): Promise<void> {
  const { run, task, id, terms } = running;
  const { progress } = run;
  const calls = new Calls(run, task, terms);
  const hasWaited = (): boolean => progress.tasks[id]?.pass !== undefined && run.machine.pendingTask(id) !== undefined;
  try {
    do {
      if (hasWaited() && !(await awaitOutcome(run, id, terms, calls))) return;
      const { postponed, spent } = progress.tasks[id] ?? {};
      const { deadline: until = 0, outageSince } = (postponed && ownWait(progress, 'postponement', id)) || {};
      for (let { skipped } = progress; until > run.now(); skipped = progress.skipped) {
        const moved = (): boolean => progress.skipped !== skipped;
        if (!(await terms.idle(moved, until - run.now(), calls.running))) return;
        run.meter.count(5, 0);
        if (!moved()) break;
      }
      if (postponed && !terms.isOpen() && !calls.atWork) return;
      const job = work(
        running,
        {},
        { local: terms.local, localBatch: terms.local ? run.localBatches.offer() : undefined },
      );
      const journal = journalView(progress, id);
      const request = {
        ...job.request,
        postponed,
        outageSince,
        spent,
        journal,
        failed: run.localBatches.takeFailure(),
      };
      const result = await call<Entry | LocalBatch>(run, { ...job, request });
      for (const entry of entriesIn(result)) run.record(entry);
      if (result.kind === 'streak') run.localBatches.ended(result);
    } while (progress.tasks[id]?.postponed || hasWaited());
  } finally {
    if (calls.running) await calls.end();
  }
}

/** A question holds no worker: `ask` and `apply` are separate activities, with a durable wait between them. */
async function runHuman(running: RunningTask): Promise<void> {
  const { run, id, plan, terms } = running;
  const { progress } = run;
  const { stale, reply: early } = progress.tasks[id] ?? {};
  if (stale || (!early && !ownWait(progress, 'question', id))) {
    run.record(await call(run, work(running, { action: 'ask', deadline: plan.deadline })));
  }
  const questionId = ownWait(progress, 'question', id)?.id ?? '';
  for (let question = progress.waits[questionId]; question; question = progress.waits[questionId]) {
    const { skipped } = progress;
    const left = dueAt(question) - run.now();
    if (left <= 0) await seeToDue(run, question);
    else if (!(await terms.idle(() => !progress.waits[questionId] || progress.skipped !== skipped, left))) return;
  }
  const reply = progress.tasks[id]?.reply;
  if (reply) run.record(await call(run, work(running, { action: 'apply', reply })));
}

async function runSubgraph(running: RunningTask): Promise<void> {
  const { run, task, id, terms } = running;
  // The node's task queue is the subgraph's. Its mappings are this graph's code.
  const mapping = { local: terms.local, policy: {} };
  if (!run.progress.tasks[id]?.handback) {
    let wait = ownWait(run.progress, 'child', id);
    if (!wait) {
      const entry = await call<Opened<ChildWait> | Finished>(run, work(running, { action: 'enter' }, mapping));
      // In format 1 it opens no wait.
      if (entry.kind === 'finished' || entry.wait.id) run.record(entry);
      if (entry.kind === 'finished') return;
      wait = entry.wait;
    }
    await runChild(run, task, wait, terms);
    // It may have completed though it lost its race. The first release went on to `exit` all the same.
    if (!run.machine.pendingTask(id) && run.isCurrent()) return;
  }
  const handback = { state: {}, ...run.progress.tasks[id]?.handback, undo: undefined };
  run.record(await call(run, work(running, { action: 'exit', handback }, mapping)));
}

function work({ run: { progress }, task, plan, terms }: RunningTask, action: Action, more?: Partial<Call>): Call {
  const needsState = task.send === undefined || plan.routers !== undefined || plan.sendsSeeState === true;
  return {
    node: task.node,
    request: {
      ...action,
      ...taskFields(progress, task),
      keys: needsState ? undefined : Object.keys(progress.state),
      budget: terms.budget === progress.limits.inlineValue ? undefined : terms.budget,
    },
    needsState,
    policy: plan,
    summary: summaryOf(task, action.action),
    ...more,
  };
}
