import type { NodePlan } from '../graph/plan.ts';
import { type Call, call } from './call.ts';
import type { Action } from './protocol/request.ts';
import type { Questions } from './questions.ts';
import type { Run } from './run.ts';
import type { Entered } from './steps/entries.ts';
import { type Task, taskId } from './steps/task.ts';
import { runChild } from './subgraph.ts';

/** What a step tells its tasks. */
export interface StepTerms {
  /** The bytes that a result may take in history. */
  budget: number;
  /** Whether local activities may be used. One would stall the state queries of its ordinary siblings. */
  local: boolean;
  questions: Questions;
  /** Runs a wait that holds no worker. It gives false when the step needs the task to step aside for now. */
  idle(until: () => boolean, milliseconds?: number): Promise<boolean>;
}

/** Takes a task as far as it can go: to its result, or to a question that it had to leave open. */
export async function runTask(run: Run, task: Task, terms: StepTerms): Promise<void> {
  const plan = run.progress.plan.nodes[task.node] ?? {};
  const needsState = task.send === undefined || plan.routers !== undefined;
  const work = (action: Action, more?: Partial<Call>): Call => ({
    node: task.node,
    request: {
      ...action,
      send: task.send,
      input: task.input,
      routers: plan.routers,
      commands: plan.commands,
      keys: needsState ? undefined : Object.keys(run.progress.state),
      budget: terms.budget === run.progress.limits.inlineValue ? undefined : terms.budget,
    },
    needsState,
    policy: plan,
    summary: [action.action, task.send === undefined ? '' : `#${task.send + 1}`].filter(Boolean).join(' ') || undefined,
    ...more,
  });

  if (plan.human) return runHuman(run, task, plan, terms, work);
  if (plan.subgraph === undefined) return run.record(await call(run, work({}, { local: terms.local })));

  // The node's task queue is the subgraph's. Its mappings are this graph's code.
  const mapping = { local: terms.local, policy: {} };
  const id = taskId(task);
  if (!run.progress.returned[id]) {
    const entered = run.progress.children?.[id]
      ? undefined
      : await call<Entered>(run, work({ action: 'enter' }, mapping));
    await runChild(run, task, entered?.input ?? null, terms.budget);
  }
  const handback = run.progress.returned[id] ?? { state: {} };
  run.record(await call(run, work({ action: 'exit', handback }, mapping)));
}

/** A question holds no worker: `ask` and `apply` are separate activities, with a durable wait between them. */
async function runHuman(
  run: Run,
  task: Task,
  plan: NodePlan,
  terms: StepTerms,
  work: (action: Action) => Call,
): Promise<void> {
  const id = taskId(task);
  const { progress } = run;
  if (!progress.questions[id] && !progress.replies[id]) {
    run.record(await call(run, work({ action: 'ask', deadline: plan.deadline })));
  }
  while (progress.questions[id]) {
    const { deadline } = progress.questions[id];
    const left = deadline === undefined ? undefined : deadline - Date.now();
    if (left !== undefined && left <= 0) await terms.questions.expire(id);
    else if (!(await terms.idle(() => !progress.questions[id], left))) return;
  }
  const reply = progress.replies[id];
  if (reply) run.record(await call(run, work({ action: 'apply', reply })));
}
