import { PerdureError } from '../../base/errors/perdure-error.ts';
import { redactFields } from '../../base/errors/redact.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import { escapeKey, setKey, type WireObject } from '../../base/values/wire.ts';
import type { Notes, Usage } from '../../core/machine/entries.ts';
import { addUsage, oversizeNotes } from '../../core/steps/notes.ts';
import type { RunData } from '../../graph/nodes/middleware.ts';

const MAX_USAGE_NAMES = 50;
export const METADATA_ROOM = 1000;

/** Collects what one attempt adds beside its writes: to the context, the middleware's data and the report. */
export class Notebook {
  #context: WireObject = {};
  readonly #data: WireObject = {};
  readonly #before: Notes;
  usage?: Usage;
  metadata?: Record<string, unknown>;

  readonly #usageBefore?: Usage;

  constructor(before: Notes & { usage?: Usage }) {
    this.#usageBefore = before.usage;
    this.#before = before;
  }

  readonly data: RunData = {
    get: <Value>(key: string) => {
      const all = { ...this.#before.data, ...this.#data };
      return (Object.hasOwn(all, escapeKey(key)) ? decode(all[escapeKey(key)]) : undefined) as Value | undefined;
    },
    set: (key, value) => {
      setKey(this.#data, escapeKey(key), encode(value, 'INVALID_UPDATE', ['data', key]));
      const error = oversizeNotes({ data: { ...this.#before.data, ...this.#data } });
      if (error) throw error;
    },
  };

  addContext(keys: object): void {
    if (typeof keys !== 'object' || keys === null)
      throw new PerdureError('INVALID_UPDATE', 'addContext() takes an object of keys.');
    this.#context = { ...this.#context, ...(encode({ ...keys }, 'INVALID_UPDATE', ['context']) as WireObject) };
  }

  addUsage(amounts: Readonly<Record<string, number | undefined>>): void {
    const given = Object.entries(amounts).filter(([, amount]) => amount !== undefined);
    const usage = addUsage(this.usage, Object.fromEntries(given) as Usage);
    const names = Object.keys({ ...this.#usageBefore, ...usage });
    if (
      given.some(([, amount]) => !Number.isFinite(amount)) ||
      names.length > MAX_USAGE_NAMES ||
      names.some((name) => name.length > 60)
    ) {
      throw new PerdureError(
        'INVALID_UPDATE',
        `addUsage() takes finite numbers, under at most ${MAX_USAGE_NAMES} short names in a run.`,
      );
    }
    this.usage = usage;
  }

  annotate(fields: object): void {
    this.metadata = redactFields({ ...this.metadata, ...fields }, METADATA_ROOM);
  }

  /** What a failed node added must not outlive it. */
  dropContext(): void {
    this.#context = {};
  }

  get notes(): Notes {
    const some = (added: WireObject): WireObject | undefined => (Object.keys(added).length > 0 ? added : undefined);
    return { context: some(this.#context), data: some(this.#data) };
  }
}
