import { PerdureError } from '../base/errors/perdure-error.ts';
import { bytesOf } from '../base/values/size.ts';
import { isWireObject } from '../base/values/wire.ts';
import { stepHasBegun } from '../core/machine/progress.ts';
import type { Lineage } from '../core/protocol/launch.ts';
import type { Steers } from '../core/protocol/messages.ts';
import { applyEdit } from './edits.ts';
import type { Run } from './run.ts';

/**
 * Takes a thread's messages into its running turn, just before a node that is `steeredBy` their keys. The thread keeps each
 * in its queue meanwhile, so one that is not taken in, for whatever reason, simply gets a turn of its own.
 */
export class Steering {
  /** The ids of the messages that were taken in. The thread hears of them with the turn's state. */
  readonly taken: string[];
  readonly #run: Run;
  #waiting: Steers;
  /** Set by a message that the state's schemas refused. None after it may overtake it. */
  #blocked = false;

  constructor(run: Run, { steering }: Lineage) {
    this.#run = run;
    this.taken = [...(steering?.taken ?? [])];
    this.#waiting = steering?.waiting ?? [];
  }

  /** What the turn's next execution is to know. */
  get carried(): Lineage['steering'] {
    return this.taken.length + this.#waiting.length > 0 ? { waiting: this.#waiting, taken: this.taken } : undefined;
  }

  offer(steers: Steers): void {
    this.#waiting = steers.filter(({ id }) => !this.taken.includes(id));
    // The first release takes no notice of this signal.
    if (this.#run.isCurrent()) this.#run.meter.count(4, bytesOf(steers));
    this.#run.revision++;
  }

  get isDue(): boolean {
    const { machine, progress } = this.#run;
    const input = this.#waiting[0]?.input;
    if (this.#blocked || !isWireObject(input) || stepHasBegun(progress)) return false;
    return machine.next.some((node) => {
      const { steeredBy } = progress.plan.nodes[node] ?? {};
      return steeredBy && Object.keys(input).every((key) => steeredBy.includes(key));
    });
  }

  async takeNext(): Promise<void> {
    const [{ id, input }] = this.#waiting as [Steers[number]];
    try {
      await applyEdit(this.#run, { update: input }, { keepRoutes: true });
      this.taken.push(id);
      this.#waiting = this.#waiting.filter((other) => other.id !== id);
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      this.#blocked = true;
    }
  }
}
