import { setTimeout as sleep } from 'node:timers/promises';
import { append, command, END, merge, PerdureError, reduce, START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { loop, loopsOn, quickly, upTo } from '../../engine/runs/local-loops.ts';
import { activitiesIn, gate, useCluster } from '../../support/cluster.ts';
import { seeded } from '../../support/random.ts';

const cluster = useCluster();
const { start, sharedSteps } = loopsOn(cluster);

test('a step that hangs has its own timeout and attempts, and the steps before it are not repeated', async () => {
  const steps = [];
  const work = (_state, { step }) => (steps.push(step) >= 9 ? new Promise(() => {}) : undefined);
  const run = await start(loop(work, { a: { retry: quickly } }), 20, { limits: { timeout: 2000 } });
  expect((await run.outcome()).error).toMatchObject({ code: 'NODE_TIMEOUT', node: 'a', step: 9 });
  expect(steps).toEqual([...upTo(9), 9, 9]);
});

test('an edit that arrives while a step is failing does not undo the failure', async () => {
  const steps = [];
  const reached = gate();
  const work = async (_state, { step }) => {
    if (steps.push(step) < 6) return;
    reached.open();
    // A workflow hears of nothing until its local activity has run for 8 s.
    await sleep(9500);
    throw new PerdureError('OUT_OF_STOCK', 'None left.');
  };
  const run = await start(loop(work), 20);
  await reached.opened;
  await expect(run.updateState({ text: 'late' })).rejects.toMatchObject({ code: 'RUN_ENDED' });
  expect((await run.outcome()).error).toMatchObject({ code: 'OUT_OF_STOCK', step: 6 });
  expect(steps).toEqual(upTo(6));
});

test.each([undefined, false])('large results follow small ones (blobs: %s)', async (blobs) => {
  const sizes = { 6: 2_092_700, 7: 1, 9: 300_000 };
  const graph = loop((_state, { step }) => step in sizes && { text: 'x'.repeat(sizes[step]) });
  const run = await start(graph, 14, blobs === false ? { blobs } : {});
  expect(await run.result()).toEqual({ steps: 14, log: upTo(14), text: 'x'.repeat(300_000) });
});

/** Nodes that write every kind of channel from what they see, and go on by command: alone, together, or by send. */
function randomGraph(seed: number, options) {
  const names = ['a', 'b', 'c', 'late'];
  const state = {
    log: append(z.string()),
    total: sum(),
    seen: merge(z.number()),
    folded: reduce(z.number(), (a, b) => (a * 31 + b) % 9973, 0),
  };
  const builder = new StateGraph(`g${seed}-${Object.keys(options).length}`, { state }).addEdge(START, 'a');
  for (const name of names) {
    const node = ({ total, folded }, { step, context, errors, addContext }) => {
      const random = seeded(seed * 1000 + step * 10 + name.charCodeAt(0));
      if (step < 25 && name !== 'c' && random.chance(0.05)) throw new PerdureError('REFUSED', `At ${step}.`);
      if (random.chance(0.2)) addContext({ [name]: step });
      const update = {
        log: [`${name} ${total} ${folded} ${JSON.stringify(context)} ${errors.map(({ message }) => message)}`],
        total: step,
        seen: { [name]: step },
        folded: random.chance(0.1) ? step : undefined,
      };
      const one = random.chance(0.05) ? send('b', { total: 0 }) : random.pick(names.slice(0, 3));
      return command({ update, goto: step > 25 ? END : random.chance(0.1) ? [one, random.pick(names)] : one });
    };
    const onError = name === 'c' ? undefined : { goto: 'c' };
    builder.addNode(name, node, { ends: [...names, END], defer: name === 'late', onError, ...options });
  }
  return builder.compile();
}

test('seeded random loops give the same result in shared activities as in one for each step', async () => {
  const pairs = upTo(12).map((seed) =>
    [{}, { timeout: '1m' }].map((more) => randomGraph(seed, { local: true, ...more })),
  );
  const { client } = await cluster.serve(pairs.flat(), { limits: { inlineState: 200, inlineValue: 1000 } });
  let shared = 0;
  for (const pair of pairs) {
    const [streaked, apart] = await Promise.all(pair.map((graph) => client.start(graph, {})));
    expect(await streaked.result()).toEqual(await apart.result());
    expect(activitiesIn(await cluster.histories(streaked.id)).filter((type) => !type.includes('__'))).toEqual([]);
    shared += (await sharedSteps(streaked)).length;
  }
  expect(shared).toBeGreaterThan(0);
});
