import type { UiPart } from './ui-messages.ts';

/** One event of the AI SDK's UI message stream. Early versions of its client refuse a key that they do not know. */
export type Chunk = UiPart;

type Kind = 'text' | 'reasoning';

const NOTICE = '\n\n[Withdrawn]';

/** The text and reasoning that running tasks have streamed, each kind of each task as one part. */
export class LiveText {
  readonly #open = new Map<string, Partial<Record<Kind, string>>>();

  get tasks(): string[] {
    return [...this.#open.keys()];
  }

  of(task: string): Partial<Record<Kind, string>> {
    return this.#open.get(task) ?? {};
  }

  *add(task: string, kind: Kind, delta: string): Generator<Chunk> {
    const soFar = this.of(task);
    const id = `${kind}:${task}`;
    if (soFar[kind] === undefined) yield { type: `${kind}-start`, id };
    this.#open.set(task, { ...soFar, [kind]: (soFar[kind] ?? '') + delta });
    yield { type: `${kind}-delta`, id, delta };
  }

  *end(task: string): Generator<Chunk> {
    for (const kind of Object.keys(this.of(task))) yield { type: `${kind}-end`, id: `${kind}:${task}` };
    this.#open.delete(task);
  }

  /** Whether a task's open parts are just these, and no other task has any. */
  isAllOf(task: string, ids: ReadonlySet<unknown>): boolean {
    const own = Object.keys(this.of(task)).map((kind) => `${kind}:${task}`);
    return this.tasks.join() === task && own.length === ids.size && own.every((id) => ids.has(id));
  }

  /** Has the reader drop all of its latest step, and forget every part that is open. */
  *reset(task: string): Generator<Chunk> {
    this.#open.delete(task);
    yield { type: 'reset-step' };
  }

  /** The protocol cannot take one part back. So it is marked for a page that knows to hide it, and in its text for any other. */
  *retract(task: string): Generator<Chunk> {
    for (const kind of Object.keys(this.of(task))) {
      const id = `${kind}:${task}`;
      yield { type: `${kind}-delta`, id, delta: NOTICE };
      yield { type: `${kind}-end`, id, providerMetadata: { perdure: { retracted: true } } };
    }
    this.#open.delete(task);
  }
}
