import { readFileSync } from 'node:fs';
import { START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { collect, useCluster } from '../../support/cluster.ts';
import { type GatewayOptions, startGateway } from '../connection/gateway.ts';

// Limits and refusals of Temporal's own, most of which the development server does not show by itself.

const cluster = useCluster();
const state = { said: z.string().optional() };
const one = (name, node, options?) =>
  new StateGraph(name, { state }).addNode('a', node, options).addEdge(START, 'a').compile();
const idle = one('idle', () => {});

async function throughGateway(refuse: GatewayOptions['refuse']) {
  const { address, ca } = await startGateway(cluster.server.address, { refuse });
  const tls = { serverRootCACertificate: readFileSync(ca), serverNameOverride: 'localhost' };
  return cluster.queue({ address, tls });
}

test('no subgraph or turn gets an id that a cluster on SQL cannot store', async () => {
  const outer = new StateGraph('outer', { state })
    .addNode('n'.repeat(60), idle)
    .addEdge(START, 'n'.repeat(60))
    .compile();
  const { client } = await cluster.serve([outer, idle]);
  const outcomeAt = async (length) => (await client.start(outer, {}, { id: 'r'.repeat(length - 63) })).outcome();
  expect((await outcomeAt(255)).ok).toBe(true);
  expect((await outcomeAt(256)).error.message).toContain('over 255 bytes');

  const thread = client.thread(idle, 't'.repeat(200));
  expect((await thread.send({}, { id: 'm'.repeat(42) })).id).toHaveLength(255);
  await expect(thread.send({}, { id: 'm'.repeat(43) })).rejects.toThrow('256 bytes');
});

test("a tenant that PostgreSQL's index cannot hold is kept out of it, and is still listed", async () => {
  const { client } = await cluster.serve(idle);
  for (const tenantId of ['t'.repeat(256), 'a\0b']) {
    const run = await client.start(idle, {}, { context: { tenantId } });
    await run.result();
    const { searchAttributes } = await cluster.temporal.workflow.getHandle(run.id).describe();
    expect(searchAttributes).not.toHaveProperty('PerdureTenant');
    await expect.poll(() => collect(client.list({ tenantId }))).toMatchObject([{ id: run.id }]);
  }
});

test("a report has the error of a retry that was too large for the server's record", async () => {
  const fails = () => Promise.reject(new Error(`Upstream said ${'no '.repeat(600)}`));
  const graph = one('fails', fails, { retry: { initialInterval: 600_000 } });
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  await expect.poll(async () => (await run.report()).nodes[0]?.error).toBeDefined();
  expect((await run.report()).nodes[0].error.message).toContain('Upstream said no');
});

test('an answer is queued when the server takes no update for its run', async () => {
  const graph = new StateGraph('asks', { state })
    .addHumanNode('ask', { ask: 'Well?', answer: z.string(), apply: (_state, said) => ({ said }) })
    .addEdge(START, 'ask')
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  const { id } = await run.nextQuestion();
  const { client } = await throughGateway((headers) =>
    headers[':path'].endsWith('/UpdateWorkflowExecution') ? [9, 'Workflow Task in failed state.'] : undefined,
  );
  expect(await client.run(run.id).answer(id, 'yes')).toBe('queued');
  expect(await run.result()).toEqual({ said: 'yes' });
});

test('a late answer about search attributes is not taken for a no, and a refusal is', async () => {
  const tenantAfter = async (...statuses: number[]) => {
    const { client } = await throughGateway((headers) =>
      /\/(ListSearchAttributes|CountWorkflowExecutions)$/.test(headers[':path']) && statuses.length > 0
        ? [statuses.shift(), 'No.']
        : undefined,
    );
    const start = () => client.start(idle, {}, { context: { tenantId: 'acme' } });
    const { id } = await start().catch(start);
    return (await cluster.temporal.workflow.getHandle(id).describe()).searchAttributes.PerdureTenant;
  };
  const [DEADLINE_EXCEEDED, PERMISSION_DENIED] = [4, 7];
  expect(await tenantAfter(DEADLINE_EXCEEDED)).toEqual(['acme']);
  // When the operator service refuses, a query decides.
  expect(await tenantAfter(PERMISSION_DENIED, DEADLINE_EXCEEDED)).toEqual(['acme']);
  expect(await tenantAfter(PERMISSION_DENIED, PERMISSION_DENIED)).toBeUndefined();
});
