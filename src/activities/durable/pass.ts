/**
 * A node that takes steps or waits runs from its top again after each wait, crash or retry. Each such run is a pass. Its
 * journal answers what has been done before, in the order in which that happened, and the rest is done or waited for.
 *
 * A wait that is not over gives a promise that never settles. Once the node can do nothing but await such promises, the
 * pass ends and its function is left behind. That is why no `catch` or `finally` ever sees a suspension.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { givenName, type Recorded } from '../../core/waits/journal.ts';
import { WAIT_TRAITS, type Wait } from '../../core/waits/wait.ts';
import type { Logger } from '../../graph/context/node-context.ts';
import type { TaskJournal } from './task-journal.ts';
import { Watcher } from './watched-promise.ts';

/** Every open wait is in each snapshot of its run. */
const MOST_WAITS = 500;

/** How a pass ended, if its function did not: with these waits wanted, and perhaps with steps left to take. */
export interface Suspension {
  waits: Wait[];
  yielded: boolean;
}

/** One call of `ctx.step` or of a wait. Its handler must call one of the three methods, or throw. */
export interface Operation<Value> {
  /** What the journal knows it by. */
  readonly name: string;
  /** Settles it with what `value` gives or throws, once all that was recorded before it has been given. */
  give(recorded: Recorded, value: () => Value | Promise<Value>): void;
  /** Leaves it unsettled, since it is a wait that is not over. */
  wait(wait: Wait): void;
  /** Leaves it unsettled, since it is a step that the next pass must take. */
  defer(): void;
}

export class Pass {
  readonly #journal: TaskJournal;
  readonly #log: Logger;
  readonly #counts = new Map<string, number>();
  /** What is ready to be given, the last first. */
  readonly #ready: { order: number; give(): Promise<void> }[] = [];
  readonly #waits: { wait: Wait; watcher: Watcher; place: number }[] = [];
  #begun = 0;
  /** How many operations are being looked up, run or recorded. */
  #busy = 0;
  #parsing?: Promise<unknown>;
  #deferred = false;
  #looking = false;
  #over = false;
  /** Called whenever nothing is busy or ready. */
  #onRest = (): void => {};
  #onFault = (_error: unknown): void => {};
  #leftBehind = false;

  constructor(journal: TaskJournal, log: Logger) {
    this.#journal = journal;
    this.#log = log;
  }

  /** Runs a node's function until it returns, throws or is suspended. Steps that it has begun are finished first. */
  run<Value>(work: () => Value | Promise<Value>): Promise<{ value: Value } | Suspension> {
    return new Promise((resolve, reject) => {
      const suspend = (): void => {
        this.#over = this.#leftBehind = true;
        this.#onRest = () => {};
        // What was called goes on until the task ends, since it could not take up its work again later.
        const wanted = this.#waits.filter(({ wait, watcher }) => WAIT_TRAITS[wait.kind].works || !watcher.lost);
        resolve({ waits: wanted.sort((a, b) => a.place - b.place).map(({ wait }) => wait), yielded: this.#deferred });
      };
      const finish = (value: Value): void => {
        for (const { wait, watcher } of this.#waits) {
          if (!watcher.used) this.#log.warn(`The node ended without awaiting "${givenName(wait.name ?? '')}".`);
        }
        resolve({ value });
      };
      const end = (settle: () => void): void => {
        this.#warnIfLeftBehind();
        if (this.#over) return;
        this.#over = true;
        this.#onRest = settle;
        if (this.#begun === 0) settle();
        else this.#look();
      };
      this.#onFault = (error) => end(() => reject(error));
      this.#onRest = () => {
        if (this.#deferred || this.#waits.some(({ watcher }) => watcher.awaited)) suspend();
      };
      (async () => work())().then((value) => end(() => (this.#deferred ? suspend() : finish(value))), this.#onFault);
    });
  }

  /**
   * Begins a step or a wait, and gives the promise that user code gets.
   *
   * @param label Its name, as `journalName` gives it.
   */
  begin<Value>(label: string, handle: (operation: Operation<Value>) => unknown): Promise<Value> {
    const count = (this.#counts.get(label) ?? 0) + 1;
    this.#counts.set(label, count);
    const place = this.#begun++;
    let settle: [resolve: (value: Value) => void, reject: (error: unknown) => void];
    const promise = new Promise<Value>((...both) => {
      settle = both;
    });
    const watcher = new Watcher(promise, () => this.#look());
    if (this.#over) {
      this.#warnIfLeftBehind();
      return promise;
    }
    const operation: Operation<Value> = {
      name: count === 1 ? label : `${label}:${count}`,
      give: ({ order }, value) => this.#enqueue(order, () => (async () => value())().then(...settle)),
      wait: (wait) => {
        if (this.#waits.length >= MOST_WAITS && this.#waits.filter((one) => !one.watcher.lost).length >= MOST_WAITS) {
          const message = `A task can have ${MOST_WAITS} waits open at once. Wait for some before opening more, or use sends.`;
          this.fail(new PerdureError('INVALID_CONFIGURATION', message));
        }
        this.#waits.push({ wait, watcher, place });
      },
      defer: () => {
        this.#deferred = true;
      },
    };
    this.#busy++;
    this.#journal
      .read()
      .then(() => handle(operation))
      .catch((error: unknown) => {
        if (this.#journal.failure) this.fail(this.#journal.failure);
        else if (!this.#over) settle[1](error);
      })
      .finally(() => {
        this.#busy--;
        this.#look();
      });
    return promise;
  }

  /**
   * What the journal has under a name, if anything.
   *
   * @throws `STEP_MISMATCH` if that is of another kind. It ends the pass, so that no `catch` can go on without the value.
   */
  find(name: string, kind: keyof typeof WORDS): Recorded | undefined {
    const recorded = this.#journal.recorded.get(name);
    const found = recorded && (recorded.item.kind === 'step' ? 'step' : recorded.item.resolution.kind);
    if (found === undefined || found === kind) return recorded;
    const message = `"${givenName(name)}" was recorded as ${WORDS[found]}, and is now ${WORDS[kind]}. Give the new one another name, and resume the run.`;
    const error = new PerdureError('STEP_MISMATCH', message, { retryable: false });
    this.fail(error);
    throw error;
  }

  /** Gives nothing to the function until `work` is done, since what that is for may have been recorded first. */
  inOrder<Value>(work: () => Value | Promise<Value>): Promise<Value> {
    const done = (async () => work())();
    this.#parsing = Promise.allSettled([this.#parsing, done]);
    return done;
  }

  /** Ends the pass with an error that its function never sees. */
  fail(error: unknown): void {
    if (!this.#over) this.#onFault(error);
  }

  #enqueue(order: number, give: () => Promise<void>): void {
    const before = this.#ready.findLastIndex((other) => other.order > order);
    this.#ready.splice(before + 1, 0, { order, give });
  }

  /** Gives what is ready, one at a time, and lets the function react to each before the next. */
  #look(): void {
    if (this.#looking) return;
    this.#looking = true;
    void (async () => {
      for (;;) {
        await nextTurn();
        const parsing = this.#parsing;
        this.#parsing = undefined;
        if (parsing) {
          await parsing;
          continue;
        }
        const next = this.#over ? undefined : this.#ready.pop();
        if (!next) break;
        await next.give();
      }
      this.#looking = false;
      if (this.#busy === 0) this.#onRest();
    })();
  }

  #warnIfLeftBehind(): void {
    if (!this.#leftBehind) return;
    this.#leftBehind = false;
    this.#log.warn(
      'The node was suspended while it was doing asynchronous work outside any step, which will be done again. Put that work in ctx.step().',
    );
  }
}

const WORDS: Record<Wait['kind'] | 'step', string> = {
  step: 'a step',
  sleep: 'a sleep',
  question: 'a question',
  signal: 'a wait for a signal',
  external: 'a workflow or an activity',
  child: 'a call of a graph',
  pause: 'a pause',
  postponement: 'a postponement',
};
