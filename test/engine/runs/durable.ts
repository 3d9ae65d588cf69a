import { START, StateGraph } from 'perdure';
import { expect } from 'vitest';
import { z } from 'zod';

/** A graph whose one node, `work`, writes what `body` returns to `out`. */
export const oneNode = (body, { name = 'g', graph = {}, ...options } = {}) =>
  new StateGraph(name, { state: { in: z.any().optional(), out: z.any().optional() }, ...graph })
    .addNode('work', async (state, ctx) => ({ out: await body(ctx, state) }), options)
    .addEdge(START, 'work')
    .compile();

/** A graph whose one node, `inner`, is this subgraph. */
export const around = (subgraph, name = 'outer') =>
  new StateGraph(name, { state: { in: z.any().optional(), out: z.any().optional() } })
    .addNode('inner', subgraph)
    .addEdge(START, 'inner')
    .compile();

/** Counts calls by name. */
export function tally() {
  const counts = {};
  const count = (name, value = undefined) => {
    counts[name] = (counts[name] ?? 0) + 1;
    return value;
  };
  return { counts, count };
}

export const untilStatus = (run, status) => expect.poll(async () => (await run.report()).status).toBe(status);

/** Waits until the run's open waits have these names. */
export const untilWaits = (run, ...names) =>
  expect.poll(async () => (await run.report()).waits.filter(({ name }) => name).map(({ name }) => name)).toEqual(names);

export const quickly = { retry: { initialInterval: 1 } };
