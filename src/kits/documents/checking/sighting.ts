/** One place where a value is printed. */
export interface Sighting {
  /** The line's index. */
  at: number;
  /** Why this place does not settle the value. */
  doubt?: string;
}

export const OCR_UNSURE = 'OCR was unsure of its digits.';

export class Sightings<Key> {
  readonly #found = new Map<Key, Sighting[]>();

  add(key: Key, at: number, doubt?: string | false): void {
    const list = this.#found.get(key) ?? [];
    list.push({ at, ...(doubt && { doubt }) });
    this.#found.set(key, list);
  }

  of(key: Key): Sighting[] {
    return this.#found.get(key) ?? [];
  }
}
