import { setTimeout as sleep } from 'node:timers/promises';
import { START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const state = { done: sum() };
const sends = (count: number) => () => Array.from({ length: count }, () => send('each', {}));

const fanOut = (name: string, count: number, each, options = {}) =>
  new StateGraph(name, { state })
    .addNode('each', each, options)
    .addConditionalEdges(START, sends(count), ['each'])
    .compile();

/** A node that holds its slot until the test lets it go. */
function slowNode() {
  const { opened, open } = gate();
  const seen = { running: 0, most: 0, begun: new Set() };
  const node = async (_input, { idempotencyKey }) => {
    seen.begun.add(idempotencyKey);
    seen.most = Math.max(seen.most, ++seen.running);
    await opened;
    seen.running--;
    return { done: 1 };
  };
  return { node, seen, open };
}

test('on defaults, a run with 500 slow tasks has them all going and leaves room for another', async () => {
  const { node, seen, open } = slowNode();
  const [wide, small] = [
    fanOut('wide', 500, node, { heartbeatTimeout: '20s' }),
    fanOut('small', 1, () => ({ done: 1 })),
  ];
  const { client } = await cluster.serve([wide, small]);
  const run = await client.start(wide, {});
  await expect.poll(() => seen.begun.size).toBe(500);
  expect(await (await client.start(small, {})).result()).toEqual({ done: 1 });
  open();
  expect(await run.result()).toEqual({ done: 500 });
});

test.each([
  ['subgraphs divide the share of their run', (node) => fanOut('top', 3, fanOut('leaf', 5, node)), 6, 15],
  ['so do theirs', (node) => fanOut('top', 2, fanOut('middle', 3, fanOut('leaf', 2, node))), 6, 12],
  [
    'one subgraph at a time has it all',
    (node) => fanOut('top', 2, fanOut('leaf', 7, node), { maxConcurrency: 1 }),
    6,
    14,
  ],
  [
    "a node's own maxConcurrency wins",
    (node) => fanOut('top', 3, fanOut('leaf', 4, node, { maxConcurrency: 3 })),
    9,
    12,
  ],
])('%s', async (_name, build, most, done) => {
  const { node, seen, open } = slowNode();
  const graph = build(node);
  const { client } = await cluster.serve(graph, { limits: { share: 6 } });
  const run = await client.start(graph, {});
  await expect.poll(() => seen.running).toBeGreaterThanOrEqual(most);
  // Time for any task too many to begin.
  await sleep(500);
  open();
  expect([await run.result(), seen.most]).toEqual([{ done }, most]);
});

test('the share does not limit open questions', async () => {
  const asks = new StateGraph('asks', { state })
    .addHumanNode('each', { ask: 'Go?', answer: z.boolean(), apply: () => ({ done: 1 }) })
    .addConditionalEdges(START, sends(3), ['each'])
    .compile();
  const graph = fanOut('top', 3, asks);
  const { client } = await cluster.serve(graph, { limits: { share: 2 } });
  const run = await client.start(graph, {});
  await expect.poll(() => run.questions()).toHaveLength(9);
});
