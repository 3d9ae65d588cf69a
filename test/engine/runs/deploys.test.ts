import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { activitiesIn, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

/** Asks, and then runs `after` in a row, of which `b` is local. */
function release({ after = ['a', 'b'], key = 'log', name = 'g', tag = '' } = {}) {
  const builder = new StateGraph(name, { state: { [key]: append(z.string()) } })
    .addHumanNode('ask', { ask: 'Go?', apply: () => {} })
    .addEdge(START, 'ask');
  for (const [index, node] of after.entries()) {
    builder
      .addNode(node, () => ({ [key]: [node + tag] }), { local: node === 'b', retry: { maximumAttempts: 1 } })
      .addEdge(after[index - 1] ?? 'ask', node);
  }
  return builder.compile();
}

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

test('workers with different graphs share a queue, and no attempt is spent on the wrong one', async () => {
  const build = (name) =>
    new StateGraph(name, { state: { attempts: append(z.number()) } })
      .addNode('local', (_state, ctx) => ({ attempts: [ctx.attempt] }), { local: true, retry: { maximumAttempts: 1 } })
      .addNode('remote', (_state, ctx) => ({ attempts: [ctx.attempt] }), { retry: { maximumAttempts: 1 } })
      .addEdge(START, 'local')
      .addEdge('local', 'remote')
      .compile();
  const { client, worker } = await cluster.serve(build('one'));
  await worker([build('two')]);
  const runs = await Promise.all([...Array(20).keys()].map((n) => client.start(n % 2 ? 'one' : 'two', {})));
  for (const run of runs) expect(await run.result()).toEqual({ attempts: [1, 1] });
});

test('a run of a graph that nobody serves says so, and can be cancelled', async () => {
  const { client } = await cluster.serve(release());
  const run = await client.start('typo', {});
  await expect.poll(async () => (await run.report()).stalled).toContain('graph "typo"');
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
});

test('with Worker Versioning a run stays on its build, and a thread moves on between turns', async () => {
  const { client, worker } = await cluster.queue();
  const deploymentName = crypto.randomUUID();
  const deploy = async (buildId) => {
    await worker([release({ after: ['a'], tag: buildId })], { versioning: { deploymentName, buildId } });
    const request = { namespace: cluster.namespace, deploymentName, buildId };
    await expect.poll(() => cluster.temporal.workflowService.setWorkerDeploymentCurrentVersion(request)).toBeDefined();
  };
  const finish = async (run) => {
    await run.answer((await run.nextQuestion()).id, 'yes');
    return (await run.result()).log.at(-1);
  };
  const thread = client.thread('g', 't');
  await deploy('1');
  const old = await client.start('g', {});
  await old.nextQuestion();
  expect(await finish(await thread.send({}))).toBe('a1');
  await deploy('2');
  await expect.poll(async () => finish(await client.start('g', {}))).toBe('a2');
  await expect.poll(async () => finish(await thread.send({}))).toBe('a2');
  expect(await finish(old)).toBe('a1');
});
