import { errorToData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Entered, Entry, Finished } from '../../core/machine/entries.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import { entriesIn, type LocalBatch } from '../../core/protocol/local-batch.ts';
import type { Action } from '../../core/protocol/request.ts';
import { taskFields } from '../../core/protocol/request.ts';
import type { NodePlan } from '../../graph/plan.ts';
import { runChild, SubgraphFailure } from '../children/subgraph.ts';
import type { Run } from '../run.ts';
import { summaryOf } from '../status/details.ts';
import type { Questions } from '../waits/questions.ts';
import { type Call, call } from './call.ts';

/** What a step tells its tasks. */
export interface StepTerms {
  /** The bytes that a result may take in history. */
  budget: number;
  /** Whether local activities may be used. One would stall the state queries of its ordinary siblings. */
  local: boolean;
  questions: Questions;
  /** Runs a wait that holds no worker. It gives false when the step needs the task to step aside for now. */
  idle(until: () => boolean, milliseconds?: number): Promise<boolean>;
  /** Whether the step still starts new work. */
  isOpen(): boolean;
}

interface Turn {
  run: Run;
  task: Task;
  id: string;
  plan: NodePlan;
  terms: StepTerms;
}

/** Takes a task as far as it can go: to its result, or to a wait that it had to leave for later. */
export async function runTask(run: Run, task: Task, terms: StepTerms): Promise<void> {
  const plan = run.progress.plan.nodes[task.node] ?? {};
  const turn: Turn = { run, task, id: taskId(task), plan, terms };
  try {
    await (plan.human ? runHuman : plan.subgraph === undefined ? runFunction : runSubgraph)(turn);
  } catch (thrown) {
    const error = thrown instanceof SubgraphFailure ? thrown.error : thrown;
    // Any other failure has been put to the error policy already, by the attempt that met it.
    const unseen =
      error instanceof PerdureError && (error !== thrown || ['NODE_TIMEOUT', 'WORKER_LOST'].includes(error.code));
    if (!unseen || !run.progress.plan.recovers || run.stopped) throw error;
    const policy = plan.subgraph === undefined ? { ...plan, retry: undefined } : {};
    run.record(await call(run, work(turn, { action: 'recover', error: errorToData(error) }, { policy })));
  }
}

async function runFunction(turn: Turn): Promise<void> {
  const { run, id, terms } = turn;
  do {
    const { until = 0, count: postponed, spent } = run.progress.postponed[id] ?? {};
    if (until > Date.now()) {
      if (!(await terms.idle(() => false, until - Date.now()))) return;
      run.meter.count(5, 0);
    }
    if (postponed && !terms.isOpen()) return;
    const job = work(turn, {}, { local: terms.local, localBatch: terms.local ? run.localBatches.offer() : undefined });
    const request = { ...job.request, postponed, spent, failed: run.localBatches.takeFailure() };
    const result = await call<Entry | LocalBatch>(run, { ...job, request });
    for (const entry of entriesIn(result)) run.record(entry);
    if (result.kind === 'streak') run.localBatches.ended(result);
  } while (run.progress.postponed[id]);
}

/** A question holds no worker: `ask` and `apply` are separate activities, with a durable wait between them. */
async function runHuman(turn: Turn): Promise<void> {
  const { run, id, plan, terms } = turn;
  const { progress } = run;
  if (!progress.questions[id] && !progress.replies[id]) {
    run.record(await call(run, work(turn, { action: 'ask', deadline: plan.deadline })));
  }
  while (progress.questions[id]) {
    const { deadline } = progress.questions[id];
    const left = deadline === undefined ? undefined : deadline - Date.now();
    if (left !== undefined && left <= 0) await terms.questions.expire(id);
    else if (!(await terms.idle(() => !progress.questions[id], left))) return;
  }
  const reply = progress.replies[id];
  if (reply) run.record(await call(run, work(turn, { action: 'apply', reply })));
}

async function runSubgraph(turn: Turn): Promise<void> {
  const { run, task, id, terms } = turn;
  // The node's task queue is the subgraph's. Its mappings are this graph's code.
  const mapping = { local: terms.local, policy: {} };
  if (!run.progress.returned[id]) {
    const resumed = run.progress.children?.[id];
    const entered = resumed ? undefined : await call<Entered | Finished>(run, work(turn, { action: 'enter' }, mapping));
    if (entered?.kind === 'finished') return run.record(entered);
    await runChild(run, task, entered, terms.budget);
  }
  const handback = { state: {}, ...run.progress.returned[id], undo: undefined };
  run.record(await call(run, work(turn, { action: 'exit', handback }, mapping)));
}

function work({ run: { progress }, task, plan, terms }: Turn, action: Action, more?: Partial<Call>): Call {
  const needsState = task.send === undefined || plan.routers !== undefined;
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
