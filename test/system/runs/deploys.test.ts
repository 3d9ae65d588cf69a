import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { release } from '../../engine/runs/releases.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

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
