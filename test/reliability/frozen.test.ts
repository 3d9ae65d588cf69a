import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { local, ordinary } from '../fixtures/reliability-graphs.js';
import { useCluster } from '../support/cluster.ts';
import { newFolder } from '../support/postgres.ts';

const cluster = useCluster();

test('a worker that thaws does not run the nodes that it was sent, whose results are recorded by now', async () => {
  const ledger = join(newFolder(), 'ledger');
  const { client } = await cluster.serve(ordinary);
  const frozen = await cluster.queue({ taskQueue: 'frozen' });
  // With few slots it has few polls open, each of which takes a task and costs a timeout.
  const { child, kill } = await frozen.workerProcess('reliability-graphs.js', {
    maxConcurrentNodes: 2,
    maxCachedRuns: 2,
  });
  const { workflow } = cluster.temporal;
  const both = async (round: string) => [
    await client.start(ordinary, { ledger }, { id: `ordinary ${round}` }),
    await workflow.start('local', {
      workflowId: `local ${round}`,
      taskQueue: 'frozen',
      args: [{ ledger }],
      workflowTaskTimeout: '1s',
    }),
  ];
  const finish = (runs) => Promise.all(runs.map((run) => run.result()));
  const pending = async (id: string) => (await workflow.getHandle(id).describe()).raw;
  await finish(await both('before'));

  child.kill('SIGSTOP');
  const runs = await both('during');
  await expect.poll(async () => (await pending('ordinary during')).pendingActivities[0]?.attempt).toBeGreaterThan(1);
  await expect.poll(async () => (await pending('local during')).pendingWorkflowTask?.attempt).toBeGreaterThan(1);
  const other = await frozen.worker([ordinary, local]);
  await finish(runs);
  await other.shutdown();

  child.kill('SIGCONT');
  await finish(await both('after'));
  await kill('SIGTERM');
  const during = readFileSync(ledger, 'utf8').match(/.* during/g);
  expect(during.sort()).toEqual(['local during', 'ordinary during']);
});
