import { type Wire, wireEquals } from '../../base/values/wire.ts';
import type { Machine } from '../../core/machine/machine.ts';
import {
  type FailedAttempt,
  type LocalBatch,
  type LocalBatchOffer,
  loneTask,
} from '../../core/protocol/local-batch.ts';
import type { NodePlan } from '../../graph/plan.ts';
import type { Meter } from '../history/meter.ts';

/** Fewer than the versions that `SharedState` keeps changes for, so that it need not send the whole state afterwards. */
const MOST_STEPS = 50;

/**
 * Lets a loop of local nodes take many steps in one local activity, since a trip through the sandbox costs several times
 * what a short node does. A node's first turn in a stretch of local steps is its own, so that the timeline shows it.
 */
export class LocalBatches {
  readonly #machine: Machine;
  readonly #meter: Meter;
  /** The nodes of the local steps that followed one another up to step `#last`. */
  readonly #stretch = new Set<string>();
  #last = 0;
  #failed?: FailedAttempt;

  constructor(machine: Machine, meter: Meter) {
    this.#machine = machine;
    this.#meter = meter;
  }

  /** To be called as a local node is about to run. */
  offer(): LocalBatchOffer | undefined {
    const { plan, routes, held, step, limits } = this.#machine.progress;
    const task = loneTask(this.#machine);
    if (!task || plan.interruptBefore || plan.interruptAfter) return undefined;
    if (task.step > this.#last + 1) this.#stretch.clear();
    this.#last = task.step;
    const nodes = [...this.#stretch].filter((other) => canShare(plan.nodes[task.node], plan.nodes[other]));
    this.#stretch.add(task.node);
    const lastStep = Math.min(plan.maxSteps, step + Math.min(MOST_STEPS, this.#meter.eventsLeft(limits) + 1));
    return nodes.includes(task.node) ? { plan, routes, held, nodes, lastStep } : undefined;
  }

  /** To be called once a local batch's entries are recorded. */
  ended({ failed }: LocalBatch): void {
    this.#last = this.#machine.progress.step;
    this.#failed = failed;
  }

  /** Whether a local batch has made the open step's first attempt, and failed. That step is then under way. */
  get failed(): boolean {
    return this.#failed !== undefined;
  }

  takeFailure(): FailedAttempt | undefined {
    const failed = this.#failed;
    this.#failed = undefined;
    return failed;
  }
}

/**
 * An activity has one retry policy. It also has one timeout, which a node that blocks past its own would overrun.
 * And only the workflow can steer.
 */
function canShare(first: Partial<NodePlan> = {}, other: Partial<NodePlan> = {}): boolean {
  return (
    [first, other].every(({ timeout, race, steeredBy }) => (timeout ?? race ?? steeredBy) === undefined) &&
    first.defaultAttempts === other.defaultAttempts &&
    wireEquals(first.retry as Wire, other.retry as Wire)
  );
}
