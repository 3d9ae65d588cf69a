/** A seeded generator, so that a failing case comes up again. */
export function seeded(seed: number) {
  let state = Math.imul(seed + 1, 2654435761) >>> 0;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const int = (below: number) => Math.floor(next() * below);
  return {
    int,
    chance: (probability: number) => next() < probability,
    pick: <T>(items: readonly T[]): T => items[int(items.length)],
    times: <T>(most: number, make: (index: number) => T): T[] =>
      Array.from({ length: int(most + 1) }, (_, i) => make(i)),
  };
}
