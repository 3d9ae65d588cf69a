import { CancellationScope, condition, isCancellation } from '@temporalio/workflow';
import { errorToData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Task, taskId } from '../../core/machine/task.ts';
import type { Parent } from '../../core/protocol/launch.ts';
import { type ChildWait, type ExternalWait, ownWaits, type Resolution } from '../../core/waits/wait.ts';
import type { Run } from '../run.ts';
import { runExternal } from './external.ts';
import { runChild, SubgraphFailure } from './subgraph.ts';

/** With a step's own tasks and its notices, under the 2,000 children or activities that an execution may have open. */
const MOST_AT_WORK = 1000;
/** A call's result is kept in the journal, where there may be thousands. */
const RESULT_BUDGET = 16 * 1024;

/** The graphs, workflows and activities that one task of a function node has called. Each runs while its wait is open. */
export class Calls {
  readonly #run: Run;
  readonly #task: Task;
  readonly #terms: Pick<Parent, 'budget' | 'share'>;
  /** By the id of the wait for each. */
  readonly #running = new Map<string, CancellationScope>();
  /** Those that have given their results, and have only to close. */
  readonly #handedBack = new Set<string>();

  constructor(run: Run, task: Task, { budget, share }: Pick<Parent, 'budget' | 'share'>) {
    this.#run = run;
    this.#task = task;
    this.#terms = { budget: Math.min(budget, RESULT_BUDGET), share };
  }

  get running(): boolean {
    return this.#running.size > 0;
  }

  /** Whether any has yet to give its result. */
  get atWork(): boolean {
    return this.#running.size > this.#handedBack.size;
  }

  /** Starts the children that the task has newly asked for, and cancels those that it no longer waits for. */
  update(): void {
    const { progress } = this.#run;
    for (const [id, scope] of this.#running) if (!progress.waits[id] && !this.#handedBack.has(id)) scope.cancel();
    for (const wait of ownWaits(progress, taskId(this.#task))) {
      if ((wait.kind !== 'child' && wait.kind !== 'external') || this.#running.has(wait.id) || this.#run.stopped)
        continue;
      const scope = new CancellationScope();
      this.#running.set(wait.id, scope);
      void scope.run(() => this.#see(wait)).finally(() => this.#running.delete(wait.id));
    }
  }

  /** Cancels those that are still at work, and waits until each has closed. */
  async end(): Promise<void> {
    for (const [id, scope] of this.#running) if (!this.#handedBack.has(id)) scope.cancel();
    await CancellationScope.nonCancellable(() => condition(() => !this.running));
  }

  async #see(wait: ChildWait | ExternalWait): Promise<void> {
    const run = this.#run;
    const unlisten = run.listen((entry) => {
      if (entry.kind === 'resolved' && entry.id === wait.id) this.#handedBack.add(wait.id);
    });
    const resolve = (resolution: Resolution): Promise<void> =>
      run.note({ kind: 'resolved', id: wait.id, resolution, at: Date.now() });
    let counted = false;
    try {
      const hasRoom = (): boolean => run.callsAtWork < MOST_AT_WORK;
      while (!hasRoom()) await condition(hasRoom);
      run.callsAtWork++;
      counted = true;
      // A graph resolves its wait itself, by a signal.
      if (wait.kind === 'child') await runChild(run, this.#task, wait, this.#terms);
      else await resolve({ kind: 'external', result: await runExternal(run, wait, this.#terms.budget) });
    } catch (thrown) {
      const error = thrown instanceof SubgraphFailure ? thrown.error : thrown;
      if (isCancellation(error)) return;
      if (!(error instanceof PerdureError)) throw error;
      // A run that is stopping leaves the call open, to go on with if it is resumed.
      if (!run.progress.waits[wait.id] || run.stopped) return;
      const failure = { error: errorToData(error) };
      await resolve(
        wait.kind === 'child'
          ? { kind: 'child', handback: { state: {} }, ...failure }
          : { kind: 'external', ...failure },
      );
    } finally {
      if (counted) run.callsAtWork--;
      unlisten();
      this.#handedBack.delete(wait.id);
    }
  }
}
