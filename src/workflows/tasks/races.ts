import { CancellationScope } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import type { Run } from '../run.ts';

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
