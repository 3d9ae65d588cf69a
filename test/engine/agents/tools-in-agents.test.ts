import { tool as sdkTool } from 'ai';
import { START, StateGraph } from 'perdure';
import { aiTools, createAgent, memoryTools, tool } from 'perdure/agents';
import { cache } from 'perdure/middleware';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();

/** An agent that makes the call in its request, and answers with the result. */
const relay = (name: string, tools) =>
  createAgent({
    name,
    tools,
    model: scriptedModel(({ prompt }) => {
      const [part] = prompt.at(-1).content;
      return part.output ? part.output.value : { toolCalls: [JSON.parse(part.text)] };
    }),
  });
const request = (name: string, input: object) => ({
  messages: [{ role: 'user', content: JSON.stringify({ name, input }) }],
});
const ask = async (client, agent, name, input, context = {}) =>
  (await (await client.start(agent, request(name, input), { context })).result()).answer;

test("a tool's cache serves the same arguments, and skips neither its guard nor its checks", async () => {
  const execute = vi.fn(({ id }) => ({ id, owner: 'ann' }));
  const agent = relay('cached', [
    tool({
      name: 'order',
      description: 'Finds an order.',
      input: z.object({ id: z.number() }),
      middleware: [cache()],
      guard: (_input, { context }) => context.userId !== 'eve',
      checks: { own: ({ owner }, { context }) => owner === context.userId },
      execute,
    }),
  ]);
  const { client } = await cluster.serve(agent);
  const as = (userId: string, id = 1) => ask(client, agent, 'order', { id }, { userId });
  expect([await as('ann'), await as('ann')]).toEqual(['{"id":1,"owner":"ann"}', '{"id":1,"owner":"ann"}']);
  expect(await as('eve')).toContain('refused this call');
  expect(await as('bob')).toContain('failed the check "own"');
  expect(execute).toHaveBeenCalledTimes(1);
  expect(await as('ann', 2)).toBe('{"id":2,"owner":"ann"}');
});

test("agents that name one namespace share a memory, within a tenant and a user's own", async () => {
  const [writer, reader] = ['writer', 'reader'].map((name) =>
    relay(
      name,
      memoryTools(({ userId }) => ['users', userId]),
    ),
  );
  const { client } = await cluster.serve([writer, reader]);
  const ann = { tenantId: 'acme', userId: 'ann' };
  await ask(client, writer, 'write_memory', { key: 'drink', text: 'green tea' }, ann);
  const search = (context) => ask(client, reader, 'search_memory', { query: 'tea' }, context);
  expect(await search(ann)).toBe('[{"key":"drink","text":"green tea"}]');
  expect(await search({ ...ann, userId: 'bob' })).toBe('[]');
  expect(await search({ ...ann, tenantId: 'other' })).toBe('[]');
});

test('an AI SDK tool asks for approval by its arguments', async () => {
  const execute = vi.fn(({ sum }) => `Paid ${sum}.`);
  const pay = sdkTool({
    inputSchema: z.object({ sum: z.number() }),
    needsApproval: async ({ sum }) => sum > 10,
    execute,
  });
  const agent = relay('payer', await aiTools({ pay }));
  const { client } = await cluster.serve(agent);
  expect(await ask(client, agent, 'pay', { sum: 5 })).toBe('Paid 5.');
  const run = await client.start(agent, request('pay', { sum: 50 }));
  await run.answer((await run.nextQuestion()).id, false, { comment: 'Too much.' });
  expect((await run.result()).answer).toBe('A person rejected this call: Too much.');
  expect(execute).toHaveBeenCalledTimes(1);
});

test("as a node, a tool has its own retries, the run's context and a place in the report", async () => {
  const flaky = tool({
    name: 'flaky',
    description: 'Works the fourth time.',
    input: z.object({}),
    retry: { maximumAttempts: 4, initialInterval: 1 },
    version: '2',
    metadata: { team: 'shop' },
    execute: (_input, { attempt, context }) => (attempt < 4 ? Promise.reject(new Error('down')) : context.tenantId),
  });
  const graph = new StateGraph('plain', { state: { said: z.string().optional() } })
    .addNode('call', async () => ({ said: await flaky.call({}) }), flaky.scheduling)
    .addEdge(START, 'call')
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {}, { context: { tenantId: 'acme' } });
  expect(await run.result()).toEqual({ said: 'acme' });
  expect(JSON.stringify(await run.report())).toContain('{"tool":"flaky","version":"2","team":"shop"}');
});
