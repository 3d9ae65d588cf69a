import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { wellFormed } from '../../base/text.ts';
import { decode } from '../../base/values/decode.ts';
import type { Emitted } from '../../core/machine/entries.ts';
import { nameOf, type TaskName, taskId } from '../../core/machine/task.ts';
import type { Move } from './cursor.ts';
import type { EventBody, TaskLabel } from './event.ts';
import type { Outbox } from './outbox.ts';

/** Where a workflow sits under the root run. */
export interface Place {
  /** The ids of the subgraph tasks that lead to it, each with a `/` after it. */
  prefix: string;
  path: string[];
}

const ENDED = 1;
const RECOVERING = 2;

/** Tells a reader what it has not yet been told of one task, however the news came: by heartbeat or from history. */
export class TaskEvents {
  readonly label: TaskLabel;
  readonly #outbox: Outbox;
  readonly #path: string[];

  constructor(outbox: Outbox, { prefix, path }: Place, task: TaskName) {
    this.label = { task: prefix + taskId(task), ...nameOf(task) };
    this.#outbox = outbox;
    this.#path = path;
  }

  get attempt(): number {
    return this.#mark[0];
  }

  get ended(): boolean {
    return this.#mark[2] === ENDED;
  }

  /** The task has got as far as this attempt. */
  reach(attempt: number, error?: PerdureError): void {
    for (let next = this.#mark[0] + 1; next <= attempt; next++) {
      this.retract();
      if (next === 1) this.#tell({ type: 'node-started', ...this.label }, [1, 0]);
      else
        this.#tell(
          { type: 'node-retried', ...this.label, attempt: next, ...(next === attempt && error && { error }) },
          [next, 0],
        );
    }
  }

  /** `items` are what `attempt` emitted from `offset` on. If that leaves a gap, the task's result will fill it. */
  emitted(attempt: number, offset: number, items: Emitted): void {
    const [current, told, ...phase] = this.#mark;
    if (attempt !== current || offset > told) return;
    let end = offset;
    for (const item of items) {
      const start = end;
      end += typeof item === 'string' ? item.length : 1;
      if (end <= told) continue;
      const body =
        typeof item === 'string'
          ? ({ type: 'text', text: wellFormed(item.slice(Math.max(0, told - start))) } as const)
          : ({ type: 'data', data: decode(item.data) } as const);
      this.#tell({ ...body, ...this.label, attempt }, [attempt, end, ...phase]);
    }
  }

  retract(): void {
    const [attempt, told] = this.#mark;
    if (told > 0) this.#tell({ type: 'retracted', ...this.label, attempt }, [attempt, 0]);
  }

  /** What follows is the error policy's, and is counted afresh. A reader that comes back must not retract that too. */
  recover(): void {
    if (this.#mark[2] === RECOVERING) return;
    this.retract();
    this.#outbox.post({ moves: [{ key: this.label.task, to: [this.attempt, 0, RECOVERING] }] });
  }

  end(event: EventBody): void {
    this.#tell(event, [this.#mark[0], this.#mark[1], ENDED]);
  }

  /** Forgets the task, and the subgraph that it may be or the graphs that it called. */
  get forget(): Move {
    const { task } = this.label;
    return { clears: (key) => key.startsWith(task) && /^([/~:]|$)/.test(key.slice(task.length)) };
  }

  get #mark(): [attempt: number, told: number, ...phase: number[]] {
    return (this.#outbox.marks.get(this.label.task) ?? [0, 0]) as [number, number];
  }

  #tell(event: EventBody, to: number[]): void {
    this.#outbox.post({ moves: [{ key: this.label.task, to }], event: { ...event, path: this.#path } });
  }
}
