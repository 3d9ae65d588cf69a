import { CancellationScope, condition, isCancellation } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import { resultBudget } from '../../core/size/limits.ts';
import type { Run } from '../run.ts';
import { runTask, type StepTerms } from './run-task.ts';
import { concurrencyOf, subgraphShare } from './share.ts';

/** Stopping inside a step leaves workers idle until its slowest task ends, so it is put off this many times longer. */
const PATIENCE = 3;

/** The server takes no timer of over a hundred years. */
const LONGEST_TIMER = 100 * 365 * 86_400_000;

interface Lane {
  /** Last first. */
  waiting: Task[];
  running: number;
  limit: number;
}

/**
 * Runs the open step's pending tasks, or some of them, as many at once as the limits allow. It returns with nothing running: when they
 * are done, when the run is stopped, or early, so that the run can take an edit or continue as new.
 */
export async function runStep(run: Run, tasks: readonly Task[] = run.machine.pending): Promise<void> {
  const { plan, limits } = run.progress;
  const lanes = lanesOf(run, tasks);
  const races = new Races(run);
  let running = 0;
  let idle = 0;
  let onTaskEnded = (): void => {};
  let fault: unknown;

  const atRest = (): boolean => running > 0 && idle === running;
  let leaving = false;
  const mustLeave = (): boolean => {
    leaving ||= atRest() && (run.edits.length > 0 || run.meter.isFull(limits));
    return leaving;
  };

  const terms: StepTerms = {
    budget: resultBudget(limits, run.machine.tasks.length),
    share: subgraphShare(run),
    // With no blob store any result may be 2 MiB, and one message to the server holds only one such.
    local:
      (limits.blobs || run.machine.tasks.length === 1) &&
      [...lanes.keys()].every((node) => plan.nodes[node]?.local || plan.nodes[node]?.subgraph),
    isOpen: (patience = 1) => !run.stopped && !leaving && !run.meter.isFull(limits, PATIENCE * patience),
    async idle(until, milliseconds, hasChildren = false) {
      const woken = (): boolean => until() || mustLeave();
      if (!hasChildren) idle++;
      try {
        await (Number.isFinite(milliseconds)
          ? condition(woken, Math.min(milliseconds, LONGEST_TIMER))
          : condition(woken));
      } finally {
        if (!hasChildren) idle--;
      }
      return !leaving;
    },
  };

  async function start(lane: Lane, task: Task): Promise<void> {
    running++;
    lane.running++;
    try {
      await races.enter(task, () => runTask(run, task, terms));
    } catch (error) {
      if (error instanceof PerdureError) run.stop(error);
      else if (!isCancellation(error)) fault ??= error;
    }
    running--;
    lane.running--;
    onTaskEnded();
  }

  for (let first = true; ; first = false) {
    // Each execution gets at least one round of work done, however low its limits.
    const open = (): boolean => terms.isOpen() || (first && !run.stopped && !leaving);
    for (let started = true; started; ) {
      started = false;
      for (const lane of lanes.values()) {
        const task = open() && running < limits.window && lane.running < lane.limit ? lane.waiting.pop() : undefined;
        if (task) void start(lane, task);
        started ||= task !== undefined;
      }
    }
    if (running === 0) return;
    // A `condition` would cost two more calls into the sandbox at every step.
    await new Promise<void>((resolve) => {
      onTaskEnded = resolve;
    });
    if (fault) throw fault;
  }
}

/** The pending tasks by node, so that one node at its `maxConcurrency` holds up no other. */
function lanesOf(run: Run, tasks: readonly Task[]): Map<string, Lane> {
  const lanes = new Map<string, Lane>();
  for (const task of tasks) {
    const lane = lanes.get(task.node) ?? { waiting: [], running: 0, limit: concurrencyOf(run, task.node) };
    lane.waiting.push(task);
    lanes.set(task.node, lane);
  }
  for (const { waiting } of lanes.values()) waiting.reverse();
  return lanes;
}

/** The races of one step. The machine says who has won; this cancels the rest, and bears failures while any may win. */
export class Races {
  readonly #run: Run;
  /** By race: how many of its tasks have not failed, and the scope that they all run in. */
  readonly #races = new Map<string, { left: number; scope: CancellationScope }>();

  constructor(run: Run) {
    this.#run = run;
    for (const { node } of run.machine.pending) {
      const name = run.progress.plan.nodes[node]?.race;
      if (name === undefined) continue;
      const race = this.#races.get(name) ?? { left: 0, scope: new CancellationScope() };
      race.left++;
      this.#races.set(name, race);
    }
  }

  async enter(task: Task, work: () => Promise<void>): Promise<void> {
    const { machine, progress } = this.#run;
    const race = this.#races.get(progress.plan.nodes[task.node]?.race ?? '');
    if (!race) return work();
    const decided = (): boolean => !machine.pendingTask(taskId(task));
    if (decided()) return;
    try {
      await race.scope.run(work);
      if (decided()) race.scope.cancel();
    } catch (error) {
      if (!(error instanceof PerdureError) || (!decided() && --race.left === 0)) throw error;
    }
  }
}
