import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../../base/errors/perdure-error.ts';

const MINUTE = 60_000;

/** Limits each key's requests a minute, in this process. A whole minute's worth may come at once. */
export class Rate {
  readonly #perMinute: number;
  readonly #what: string;
  readonly #spentUntil = new LRUCache<string, number>({ max: 50_000 });

  constructor(perMinute: number, what: string) {
    this.#perMinute = perMinute;
    this.#what = what;
  }

  /** @throws `RATE_LIMITED` when none is left. */
  check(key: string): void {
    // Rounded down, because sums of a fractional interval drift, which would cost a burst its last one.
    const retryAfter = Math.floor(this.#next(key) - MINUTE - performance.now());
    if (retryAfter <= 0) return;
    const message = `There were more than ${this.#perMinute} ${this.#what} in a minute. Try again later.`;
    throw new PerdureError('RATE_LIMITED', message, { retryAfter });
  }

  spend(key: string): void {
    this.check(key);
    this.#spentUntil.set(key, this.#next(key));
  }

  #next(key: string): number {
    return Math.max(this.#spentUntil.get(key) ?? 0, performance.now()) + MINUTE / this.#perMinute;
  }
}

/** Limits each key's open streams, in this process. */
export class StreamCount {
  readonly #most: number;
  readonly #open = new Map<string, number>();

  constructor(most: number) {
    this.#most = most;
  }

  /** Counts a stream until `ended` aborts. @throws `RATE_LIMITED` */
  hold(key: string, ended: AbortSignal): void {
    if ((this.#open.get(key) ?? 0) >= this.#most) {
      const message = `You have ${this.#most} streams open, which is the most. Close one, and try again.`;
      throw new PerdureError('RATE_LIMITED', message, { retryAfter: 5000 });
    }
    this.#change(key, 1);
    ended.addEventListener('abort', () => this.#change(key, -1));
  }

  #change(key: string, by: number): void {
    const count = (this.#open.get(key) ?? 0) + by;
    if (count > 0) this.#open.set(key, count);
    else this.#open.delete(key);
  }
}
