import { PerdureError } from '../errors/perdure-error.ts';
import type { RunData } from '../graph/middleware.ts';
import { decode } from '../values/decode.ts';
import { encode } from '../values/encode.ts';
import { escapeKey, setKey, type WireObject } from '../values/wire.ts';
import type { Notes } from '../workflows/steps/entries.ts';
import { oversizeNotes } from '../workflows/steps/notes.ts';

/** Collects what one attempt adds to its run's context and to its middleware's data. */
export class Notebook {
  #context: WireObject = {};
  readonly #data: WireObject = {};
  readonly #before: Notes;

  constructor(before: Notes) {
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

  /** What a failed node added must not outlive it. */
  dropContext(): void {
    this.#context = {};
  }

  get notes(): Notes {
    const some = (added: WireObject): WireObject | undefined => (Object.keys(added).length > 0 ? added : undefined);
    return { context: some(this.#context), data: some(this.#data) };
  }
}
