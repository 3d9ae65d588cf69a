import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { timed } from '../figures.js';
import { noteOf } from '../text.js';

const APPENDING = ['appendingLoop', 'statelessLoop', 'snapshotlessLoop'];

/**
 * Times `runs` runs of a graph at once, from the first start to the last result, and checks each result afterwards.
 *
 * @param {(graph: string, input: object, id: string) => Promise<object>} execute
 */
export async function timeRuns({ graph, input, runs = 1 }, execute) {
  const ids = Array.from({ length: runs }, () => randomUUID());
  const inputOf = (id) => (APPENDING.includes(graph) ? { ...input, seed: id } : input);
  const { ms, value: results } = await timed(() => Promise.all(ids.map((id) => execute(graph, inputOf(id), id))));
  for (const [index, id] of ids.entries()) assert.deepEqual(results[index], expected(inputOf(id)));
  return { ms, id: ids[0], result: results[0] };
}

function expected(input) {
  const { steps, seed, width } = input;
  if (width) return { width, doubles: Array.from({ length: width }, (_, item) => item * 2) };
  const notes = seed && { notes: Array.from({ length: steps }, (_, index) => noteOf(seed, index)) };
  return { ...input, count: steps, ...notes };
}
