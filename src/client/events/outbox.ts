import { EventEmitter, once } from 'node:events';
import { applyMove, type Marks, type Move } from './cursor.ts';
import type { EventBody } from './event.ts';

interface Letter {
  moves: Move[];
  event?: EventBody & { path: string[] };
}

const ROOM = 64;

/** Where the readers of a run's workflows leave events for the one loop that takes them, in a single order. */
export class Outbox {
  /** The marks as they will be once all that was posted has been taken. */
  readonly marks: Marks;
  readonly signal: AbortSignal;
  /** What the root run has heard of from its subgraphs. */
  readonly #heard = new Set<string>();
  readonly #letters: Letter[] = [];
  readonly #changes = new EventEmitter().setMaxListeners(0);
  readonly #closed = new Set<string>();
  #end?: { error?: unknown };
  /** How many workflows are being polled for live text. */
  polled = 0;

  constructor(marks: Marks, signal: AbortSignal) {
    this.marks = new Map(marks);
    this.signal = signal;
  }

  post(letter: Letter): void {
    for (const move of letter.moves) applyMove(this.marks, move);
    this.#letters.push(letter);
    this.#changes.emit('change');
  }

  /** Holds a reader back while the loop is behind. */
  room(): Promise<void> {
    return this.#until(() => this.#letters.length < ROOM);
  }

  hear(news: string): void {
    this.#heard.add(news);
    this.#changes.emit('change');
  }

  /** Nothing more will be heard from the workflow with this prefix, or from those under it. */
  closed(prefix: string): void {
    this.#closed.add(prefix);
    this.#changes.emit('change');
  }

  /** A resumed run uses its subgraphs' prefixes again. */
  beginExecution(): void {
    this.#closed.clear();
  }

  /** A subgraph's question can be answered through the root only once the root has heard of it. */
  async heard(news: string, prefix: string): Promise<void> {
    await this.#until(() => this.#heard.has(news) || [...this.#closed].some((gone) => prefix.startsWith(gone)));
  }

  end(error?: unknown): void {
    this.#end ??= { error };
    this.#changes.emit('change');
  }

  async take(): Promise<Letter | undefined> {
    await this.#until(() => this.#letters.length > 0 || this.#end !== undefined);
    const letter = this.#letters.shift();
    if (this.#letters.length === ROOM - 1) this.#changes.emit('change');
    if (!letter && this.#end?.error) throw this.#end.error;
    return letter;
  }

  async #until(holds: () => boolean): Promise<void> {
    this.signal.throwIfAborted();
    while (!holds()) await once(this.#changes, 'change', { signal: this.signal });
  }
}
