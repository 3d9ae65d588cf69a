import { expect, test } from 'vitest';
import { activitiesIn, useCluster } from '../../support/cluster.ts';
import { release } from './releases.ts';

const cluster = useCluster();

async function waitingRun() {
  const served = await cluster.serve(release());
  const run = await served.client.start('g', { log: ['in'] });
  await run.nextQuestion();
  await served.first.shutdown();
  return { ...served, run };
}

test('a run finishes on the plan that it began with, and a new run takes the new one', async () => {
  const { run, worker, client } = await waitingRun();
  await worker([release({ after: ['b', 'new', 'a'] })]);
  const fresh = await client.start('g', {});
  for (const one of [run, fresh]) await one.answer((await one.nextQuestion()).id, 'yes');
  expect([await run.result(), await fresh.result()]).toEqual([{ log: ['in', 'a', 'b'] }, { log: ['b', 'new', 'a'] }]);
});

test.each([
  ['removes a node', { after: ['a'] }, '"g.b"'],
  ['renames a state key', { key: 'lines' }, 'holds "log"'],
  ['drops the graph', { name: 'other' }, '"g.ask"'],
])('after a deploy that %s, the run waits with the reason and loses nothing', async (_what, change, reason) => {
  const { run, worker } = await waitingRun();
  const careless = await worker([release(change)]);
  await run.answer('ask-1', 'yes', { wait: 0 });
  await expect.poll(async () => (await run.report()).stalled).toContain(reason);
  const { currentDetails } = await cluster.temporal.workflow.getHandle(run.id).query('__temporal_workflow_metadata');
  expect(currentDetails).toContain(reason);
  await careless.shutdown();
  await worker([release()]);
  expect(await run.result()).toEqual({ log: ['in', 'a', 'b'] });
  // A local node that the run's worker lacks goes to the queue, where another worker may have it.
  expect(activitiesIn(await cluster.histories(run.id)).includes('g.b')).toBe('after' in change);
});

test('a run of a graph that nobody serves says so, and can be cancelled', async () => {
  const { client } = await cluster.serve(release());
  const run = await client.start('typo', {});
  await expect.poll(async () => (await run.report()).stalled).toContain('graph "typo"');
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
});
