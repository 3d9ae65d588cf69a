import { type Wire, wireEquals } from '../../base/values/wire.ts';
import type { Draft, TaskProgress } from '../machine/progress.ts';
import type { Chunk } from '../steps/chunks.ts';
import { ownWait, type QuestionWait, type Resolution, type Wait, type WaitEvent } from './wait.ts';

/**
 * The only code that writes `Progress.waits` and `Progress.tasks`. Entries can come late: from a race's loser, or from a
 * child of a run that is failing. What is about a wait or a task that has gone is dropped here, and nowhere else.
 */
export class WaitTable {
  /** What has happened since the machine last took them. */
  readonly events: WaitEvent[] = [];
  readonly #progress: Draft;
  readonly #isPending: (task: string) => boolean;

  constructor(progress: Draft, isPending: (task: string) => boolean) {
    this.#progress = progress;
    this.#isPending = isPending;
  }

  /** Opens a wait, or brings it up to date if it is open. */
  open(given: Wait): void {
    const { waits } = this.#progress;
    const task = given.via === undefined || given.format1 ? given.task : waits[given.via]?.task;
    const orphaned = task === undefined ? given.via !== undefined : !this.#isPending(task);
    if (!given.format1 && (orphaned || this.#progress.ending)) return;

    const open = waits[given.id];
    let wait = { ...given, task } as Wait;
    if (open) wait = updated(open, wait);
    if (task !== undefined && wait.via === undefined) wait = this.#noteOpened(task, wait);
    waits[wait.id] = wait;
    if (wait !== open) this.events.push({ type: open ? 'changed' : 'opened', wait });
  }

  refuse(id: string, refusal: string): void {
    const wait = this.#progress.waits[id];
    if (wait?.kind === 'question') this.#progress.waits[id] = { ...wait, refusal };
  }

  resolve(id: string, resolution: Resolution): void {
    const progress = this.#progress;
    const wait = progress.waits[id];
    if (wait) this.#close({ type: 'resolved', wait, resolution });
    if (wait?.via !== undefined) return;
    const task = wait?.task;
    switch (resolution.kind) {
      case 'question':
        if (task !== undefined) this.#update(task, { reply: resolution.reply, stale: undefined });
        return;
      case 'pause':
        if (wait) Object.assign(progress, { released: progress.step + 1, pauseRequested: false });
        return;
      case 'postponement':
        return;
      case 'child': {
        const { handback, format1 } = resolution;
        this.#withdrawAll(({ via }) => via === id);
        // A child that completed has its nodes to undo, whatever became of its task.
        if (task === undefined && !format1) this.#keepUndo(handback.undo);
        else this.#update(task ?? id, { handback, format1 });
        return;
      }
      default:
        resolution satisfies never;
    }
  }

  withdraw(id: string): void {
    const wait = this.#progress.waits[id];
    if (wait?.kind === 'child') this.#withdrawAll(({ via }) => via === id);
    if (wait) this.#close({ type: 'withdrawn', wait });
  }

  /** Ends a task that has its result, and gives what it has to undo beside that. */
  finish(task: string): Chunk[] | undefined {
    const undo = this.#progress.tasks[task]?.handback?.undo;
    this.#withdrawAll((wait) => wait.task === task);
    delete this.#progress.tasks[task];
    return undo;
  }

  /** Ends tasks that have lost their race. */
  abandon(tasks: ReadonlySet<string>): void {
    this.#withdrawAll(({ task = '', format1 }) => tasks.has(task) && !format1);
    for (const task of tasks) {
      const { handback, format1 } = this.#progress.tasks[task] ?? {};
      if (format1) continue;
      this.#keepUndo(handback?.undo);
      delete this.#progress.tasks[task];
    }
  }

  /** Ends the open step's tasks for an edit that replaces them. One that runs again will give its waits new ids. */
  replaceAll(countRestarts: boolean): void {
    const progress = this.#progress;
    this.#withdrawAll(({ task }) => task !== undefined);
    const restarted = Object.entries(progress.tasks).map(([task, { restarts = 0, handback }]) => {
      this.#keepUndo(handback?.undo);
      return [task, { restarts: restarts + 1 }];
    });
    progress.tasks = countRestarts ? Object.fromEntries(restarted) : {};
  }

  /** Marks the tasks whose questions were worked out from a state that has since been edited. A send has its own input. */
  markStale(takesState: (task: string) => boolean): void {
    for (const { kind, task, via } of Object.values(this.#progress.waits)) {
      if (kind === 'question' && task !== undefined && via === undefined && takesState(task)) {
        this.#update(task, { stale: true });
      }
    }
  }

  /**
   * Withdraws the waits of a run that is ending. Each task keeps its own, to go on with if the run is resumed. A child
   * may yet complete, so the wait for it stays.
   */
  interrupt(): void {
    for (const wait of Object.values(this.#progress.waits)) {
      if (wait.kind === 'child') continue;
      this.#close({ type: 'withdrawn', wait });
      if (wait.task === undefined || wait.via !== undefined) continue;
      const { interrupted = [] } = this.#progress.tasks[wait.task] ?? {};
      this.#update(wait.task, { interrupted: [...interrupted, wait], stale: undefined });
    }
  }

  /** Keeps a task's record in step with a wait that it opens, and gives the wait as the table is to hold it. */
  #noteOpened(task: string, wait: Wait): Wait {
    const { interrupted = [], postponed = 0 } = this.#progress.tasks[task] ?? {};
    const earlier = interrupted.find(({ id }) => id === wait.id);
    const others = interrupted.filter((one) => one !== earlier);
    this.#update(task, { stale: undefined, interrupted: others.length > 0 ? others : undefined });
    if (wait.kind === 'postponement') {
      // A postponement needs no entry to end it: the task's next one shows that it is over.
      const over = ownWait(this.#progress, 'postponement', task);
      if (over) this.resolve(over.id, { kind: 'postponement' });
      this.#update(task, { postponed: postponed + 1, spent: wait.spent || undefined });
    }
    return earlier ? reopened(earlier, wait) : wait;
  }

  #update(task: string, fields: TaskProgress): void {
    this.#progress.tasks[task] = { ...this.#progress.tasks[task], ...fields };
  }

  #keepUndo(undo: readonly Chunk[] = []): void {
    if (undo.length > 0) this.#progress.undo = this.#progress.undo.concat(undo);
  }

  #withdrawAll(matches: (wait: Wait) => boolean): void {
    for (const wait of Object.values(this.#progress.waits)) if (matches(wait)) this.#close({ type: 'withdrawn', wait });
  }

  #close(event: WaitEvent): void {
    delete this.#progress.waits[event.wait.id];
    this.events.push(event);
  }
}

/** An open wait after its task has worked it out again. It is the same object if nothing differs. */
function updated(open: Wait, wait: Wait): Wait {
  if (open.kind !== 'question' || wait.kind !== 'question') return wait;
  if (sameQuestion(open, wait)) return open;
  return { ...wait, since: open.since, deadline: open.deadline, revision: open.revision + 1 };
}

/** A wait that a resumed run opens again. A question gets its whole time anew, since nobody could answer it meanwhile. */
function reopened(earlier: Wait, wait: Wait): Wait {
  if (earlier.kind !== 'question' || wait.kind !== 'question') return wait;
  return { ...wait, revision: earlier.revision + Number(!sameQuestion(earlier, wait)) };
}

function sameQuestion(a: QuestionWait, b: QuestionWait): boolean {
  const fields = ['prompt', 'data', 'options', 'schema', 'roles'] as const;
  return fields.every((field) => wireEquals(a[field] as Wire, b[field] as Wire));
}
