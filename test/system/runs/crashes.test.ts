import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { START, StateGraph } from 'perdure';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

function newLedger() {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-ledger-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const ledger = join(folder, 'effects');
  const effects = () =>
    existsSync(ledger)
      ? readFileSync(ledger, 'utf8')
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line))
      : [];
  return { ledger, effects, release: () => writeFileSync(`${ledger}.release`, '') };
}

test('after SIGKILL in a node, the next worker finishes the run with the same key', async () => {
  const { client, workerProcess } = await cluster.queue();
  const { ledger, effects, release } = newLedger();
  const first = await workerProcess('crash-graphs.js');
  const run = await client.start('hangs', { ledger });
  await expect.poll(effects).toHaveLength(2);
  await first.kill();
  release();
  await workerProcess('crash-graphs.js');

  expect(await run.result()).toEqual({ ledger, native: 'string' });
  const [before, killed, repeated, ...more] = effects();
  expect([before.node, killed.node, more]).toEqual(['before', 'hang', []]);
  expect(repeated).toEqual({ ...killed, attempt: 2 });
});

test('after SIGKILL in a long loop of steps, the next worker goes on from the last one', async () => {
  const { client, workerProcess } = await cluster.queue();
  const { ledger, effects, release } = newLedger();
  // The run continues as new before the kill and after it, so the journal is partly carried over and partly in history.
  const limits = { partEvents: 200 };
  const [steps, hangAt] = [300, 170];
  const first = await workerProcess('crash-graphs.js', { limits });
  const run = await client.start('stepping', { ledger, steps, hangAt });
  await expect.poll(() => effects().length).toBe(hangAt + 1);
  await first.kill();
  release();
  await workerProcess('crash-graphs.js', { limits });

  const { pids } = await run.result();
  const [killed, next] = new Set(pids);
  expect(pids).toEqual([...Array(hangAt).fill(killed), ...Array(steps - hangAt).fill(next)]);
  const all = [...Array(steps).keys()];
  expect(effects().map(({ step }) => step)).toEqual(all.toSpliced(hangAt, 0, hangAt));
  expect(effects()[hangAt + 1]).toEqual({ ...effects()[hangAt], attempt: 2 });
  expect(new Set(effects().map(({ key }) => key)).size).toBe(steps);
});

test('lost workers do not use up the default attempts', async () => {
  const { client, workerProcess } = await cluster.queue();
  const { ledger, effects, release } = newLedger();
  const run = await client.start('hangs', { ledger });
  for (const attempt of [1, 2, 3]) {
    const worker = await workerProcess('crash-graphs.js', { drainTime: 1 });
    await expect.poll(effects).toHaveLength(1 + attempt);
    await worker.kill(attempt === 2 ? 'SIGTERM' : 'SIGKILL');
  }
  release();
  await workerProcess('crash-graphs.js');
  await run.result();
  expect(effects().map(({ attempt }) => attempt)).toEqual([1, 1, 2, 3, 4]);
  const texts = (await collect(run.events())).filter(({ type }) => type === 'text');
  expect(texts).toMatchObject([{ text: 'attempt 4', attempt: 4 }]);
});

test('on SIGTERM a worker lets its node finish, and exits cleanly', async () => {
  const { client, workerProcess } = await cluster.queue();
  const { ledger, effects, release } = newLedger();
  const first = await workerProcess('crash-graphs.js');
  const run = await client.start('hangs', { ledger });
  await expect.poll(effects).toHaveLength(2);
  const exited = first.kill('SIGTERM');
  await workerProcess('crash-graphs.js');
  release();
  expect(await exited).toEqual([0, null]);
  await run.result();
  expect(effects()).toHaveLength(2);
});

test('a growing run survives a kill, on two workers, across continue-as-new', async () => {
  const { client, workerProcess } = await cluster.queue();
  const { ledger, effects } = newLedger();
  const limits = { inlineState: 1000, inlineValue: 4000, partEvents: 100 };
  const [first, second] = await Promise.all([1, 2].map(() => workerProcess('crash-graphs.js', { limits })));
  const run = await client.start('grows', { ledger, steps: 90 });
  await expect.poll(() => effects().length).toBeGreaterThan(20);
  await first.kill();
  await expect.poll(() => effects().length).toBeGreaterThan(45);
  await Promise.all([second.kill(), workerProcess('crash-graphs.js', { limits })]);

  const { items, seen } = await run.result();
  expect(items.map((item) => Number.parseInt(item, 10))).toEqual([...Array(90).keys()]);
  expect(seen).toBe((89 * 90) / 2);
  expect(new Set(effects().map(({ key }) => key)).size).toBe(90);
  expect(effects().length).toBeLessThanOrEqual(92);
});

test('a run, a waiting result and a stream outlive a killed server', async () => {
  const graph = new StateGraph('g', { state: { got: z.string().optional() } })
    .addHumanNode('ask', { ask: 'Still there?', apply: (_state, got) => ({ got }) })
    .addEdge(START, 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const { id } = await run.nextQuestion();
  const [result, events] = [run.result(), collect(run.events())];
  await cluster.server.restart();
  await run.answer(id, 'yes');
  expect(await result).toEqual({ got: 'yes' });
  expect((await events).map(({ type }) => type)).toEqual([
    'node-started',
    'question',
    'answered',
    'node-finished',
    'end',
  ]);
});
