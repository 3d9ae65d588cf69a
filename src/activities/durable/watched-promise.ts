/** One use of a promise. It is over once a `Promise.race` or the like that made it has settled without this promise. */
interface Use {
  combinations: { settled: boolean }[];
  /** For a `then`: the promise that it gave. */
  derived?: Watcher;
}

/** A combinator such as `Promise.race` gives each of its promises the same callback, by which they are known as one. */
const combinations = new WeakMap<object, { settled: boolean }>();
const nativeThen = Promise.prototype.then;

/**
 * Tells whether any code is waiting for a promise. A node is suspended only while it awaits a wait, and a wait that has
 * lost a `Promise.race` must be withdrawn. JavaScript reports neither, but it does say how a promise is used: `await` reads
 * its `constructor`, and a combinator reads that and then calls `then`.
 */
export class Watcher {
  readonly #uses: Use[] = [];

  /** @param onUse Called each time that the promise, or one made from it, is used. */
  constructor(promise: Promise<unknown>, onUse: () => void) {
    // A failure may come before the code that will await it has got there.
    nativeThen.call(promise, undefined, () => undefined);
    let justRead: Use | undefined;
    let inThen = false;
    const use = (): Use => {
      const added = { combinations: [] };
      this.#uses.push(added);
      onUse();
      return added;
    };
    const readConstructor = (): PromiseConstructor => {
      if (inThen) return Promise;
      justRead = use();
      queueMicrotask(() => {
        justRead = undefined;
      });
      return Promise;
    };
    const then = (...callbacks: Parameters<typeof nativeThen>): Promise<unknown> => {
      const combined = justRead;
      const current = combined ?? use();
      justRead = undefined;
      inThen = true;
      const derived = nativeThen.apply(promise, callbacks);
      if (combined) {
        const [ifFulfilled, ifRejected] = [combinationOf(callbacks[0]), combinationOf(callbacks[1])];
        combined.combinations = [ifFulfilled, ifRejected];
        nativeThen.call(promise, settle(ifFulfilled), settle(ifRejected));
      }
      inThen = false;
      current.derived = new Watcher(derived, onUse);
      return derived;
    };
    // biome-ignore lint/suspicious/noThenProperty: it is a promise
    Object.defineProperties(promise, { constructor: { get: readConstructor }, then: { value: then } });
  }

  get awaited(): boolean {
    return this.#uses.some(
      ({ combinations, derived }) => !combinations.some(({ settled }) => settled) && !derived?.lost,
    );
  }

  get used(): boolean {
    return this.#uses.length > 0;
  }

  /** Whether it was awaited, and no longer is. */
  get lost(): boolean {
    return this.used && !this.awaited;
  }
}

function combinationOf(callback: object | null | undefined): { settled: boolean } {
  const combination = (callback && combinations.get(callback)) ?? { settled: false };
  if (callback) combinations.set(callback, combination);
  return combination;
}

function settle(combination: { settled: boolean }): () => void {
  return () => {
    combination.settled = true;
  };
}
