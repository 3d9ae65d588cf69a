import { START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();

const CARELESS = `
import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { START, StateGraph } from 'perdure';
import { z } from 'zod';

const pool = new EventEmitter();
let broken = false;
setInterval(() => {
  if (!broken) return;
  broken = false;
  pool.emit('error', new Error('from a pool'));
}, 20);

export const careless = new StateGraph('careless', { state: { attempt: z.number().optional() } })
  .addNode('work', async (_state, { attempt }) => {
    void Promise.reject(new Error('from a promise'));
    setTimeout(() => { throw new Error('from a timer'); });
    broken = true;
    while (broken) await sleep(20);
    return { attempt };
  })
  .addEdge(START, 'work')
  .compile();
`;

function careless(more = '') {
  const made = project({ address: cluster.server.address });
  made.write('careless.ts', CARELESS + more);
  return made;
}

test.each(['worker', 'serve --port 0'])('perdure %s logs what nothing caught, and goes on', async (command) => {
  const { client, settings } = await cluster.queue();
  const { child, seen, shows } = careless().start(`perdure ${command} careless.ts --task-queue ${settings.taskQueue}`);
  const run = await client.start('careless', {});
  expect(await run.result()).toEqual({ attempt: 1 });
  await shows('from a pool');
  const lines = seen.stderr.split('\n').flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
  const place = { level: 'error', runId: run.id, node: 'work' };
  expect(lines).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ ...place, message: 'Unhandled rejection: from a promise' }),
      expect.objectContaining({ ...place, message: 'Uncaught exception: from a timer' }),
      expect.objectContaining({ message: expect.stringContaining(`from a pool. Running: careless.work in ${run.id}`) }),
    ]),
  );
  expect(child.exitCode).toBeNull();
});

test('perdure run shows it, and finishes the run', async () => {
  const { sh, queue } = careless();
  const { code, stderr } = await sh(`perdure run careless.ts --task-queue ${queue}`);
  expect(stderr).toContain('work error: Unhandled rejection: from a promise');
  expect(code).toBe(0);
});

test('a file that leaves a rejection as it loads still ends the command', async () => {
  const { sh, queue } = careless("void Promise.reject(new Error('at the top'));");
  const { code, stderr } = await sh(`perdure worker careless.ts --task-queue ${queue}`);
  expect(stderr).toContain('at the top');
  expect(code).not.toBe(0);
});

test("createWorker leaves a host's handlers as they are", async () => {
  const listeners = () => [process.listeners('uncaughtException'), process.listeners('unhandledRejection')];
  const before = listeners();
  let during;
  const graph = new StateGraph('g', { state: {} })
    .addNode('look', () => {
      during = listeners();
    })
    .addEdge(START, 'look');
  await cluster.outcome(graph.compile());
  expect(during).toEqual(before);
});
