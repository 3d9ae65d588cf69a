import { median } from '../figures.js';

/** How much more the last third of the samples may hold than the first, as a share. */
export const TOLERANCE = 0.05;

/** Compares medians, so that neither a spike nor the moment of a collection decides. */
export function flatnessOf(values) {
  const third = Math.floor(values.length / 3);
  const [first, middle, last] = [values.slice(0, third), values.slice(third, -third), values.slice(-third)].map(median);
  const growth = last / first - 1;
  return { first, middle, last, growth, flat: growth <= TOLERANCE };
}
