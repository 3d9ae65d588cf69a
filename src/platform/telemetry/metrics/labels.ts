/** Keeps a label to the first `most` values that it is given, since each value costs a series for good. */
export class BoundedLabel {
  most: number;
  readonly #seen = new Set<string>();

  constructor(most: number) {
    this.most = most;
  }

  of(value: string): string {
    if (this.#seen.size < this.most) this.#seen.add(value);
    return this.#seen.has(value) ? value : '__other__';
  }
}
