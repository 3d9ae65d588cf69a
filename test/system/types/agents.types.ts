import { createAnthropic } from '@ai-sdk/anthropic';
import { append, type NodeContext, START, StateGraph, sum } from 'perdure';
import {
  type Agent,
  type AgentContext,
  type AgentHooks,
  agentNode,
  callModel,
  createAgent,
  messages,
  todoTools,
  tool,
  workspaceTools,
} from 'perdure/agents';
import { connect } from 'perdure/client';
import { scriptedModel } from 'perdure/testing';
import { createWorker } from 'perdure/worker';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const model = scriptedModel([]);
const search = tool({
  name: 'search',
  description: 'Searches.',
  input: z.object({ query: z.string(), limit: z.number() }),
  output: z.array(z.string()),
  defaults: { limit: 5 },
  checks: { some: (hits) => hits.length > 0 },
  needsApproval: ({ limit }) => limit > 10,
  execute: async ({ query }) => [query],
});
export const researcher = createAgent({
  name: 'researcher',
  description: 'Researches.',
  model: createAnthropic()('claude'),
  tools: [search],
  input: z.object({ topic: z.string() }),
  instructions: (state) => `On ${state.input?.topic}`,
  output: z.object({ facts: z.array(z.string()) }),
});
export const lead = createAgent({ name: 'lead', model, tools: [researcher, search], budget: { turns: 3 } });

const graph = new StateGraph('g', {
  state: {
    messages: messages(),
    topic: z.string(),
    notes: z.string().optional(),
    hits: z.array(z.string()).optional(),
  },
})
  .addNode('lead', lead)
  .addNode('apart', lead, agentNode({ prompt: (state) => state.topic, answerKey: 'notes' }))
  .addNode('find', async ({ topic }, ctx) => ({ hits: await search.call({ query: topic }, ctx) }), search.scheduling)
  .addNode('title', async ({ topic }, ctx) => ({ notes: await callModel(ctx, { model, prompt: topic }) }))
  .addEdge(START, 'lead');
// @ts-expect-error a key that the parent does not have
graph.addNode('bad', lead, agentNode({ answerKey: 'nites' }));
// @ts-expect-error an argument that has no default
graph.addNode('bad', (_state, ctx) => void search.call({ limit: 1 }, ctx));

await createWorker({ graphs: [lead, graph.compile()] });
const client = await connect();
const run = await client.start(researcher, { input: { topic: 'tides' } });
expectTypeOf((await run.result()).output).toEqualTypeOf<{ facts: string[] } | undefined>();
await run.answer('q', { query: 'edited' });
await run.answer('q', 'text, for a graph that is a tool');
await client.thread(lead, 't').send({ messages: [{ role: 'user', content: 'Hi' }] });
// @ts-expect-error an input off its schema
await client.start(researcher, { input: { topic: 1 } });

const cart = { items: append(z.string()), total: sum() };
const buy = tool({
  name: 'buy',
  description: 'Buys.',
  input: z.object({ item: z.string() }),
  state: cart,
  guard: (_input, ctx) => ctx.state.total < 100,
  execute({ item }, ctx) {
    expectTypeOf(ctx.state.items).toEqualTypeOf<string[]>();
    ctx.update({ items: [item], total: 1 });
    // @ts-expect-error a write off its channel
    ctx.update({ items: item });
    // @ts-expect-error a key that is not declared
    ctx.update({ totl: 1 });
  },
});
const upgrade = tool({
  name: 'upgrade',
  description: 'Upgrades.',
  input: z.object({}),
  execute: (_input, ctx: AgentContext<typeof cart, { plan: string }>) => ctx.context.plan + ctx.state.total,
});
const older = tool({
  name: 'older',
  description: 'Knows of no state.',
  input: z.object({}),
  execute: (_input, ctx: NodeContext) => ctx.runId,
});
const olderHooks: AgentHooks = { beforeAgent: (_state, ctx: NodeContext) => void ctx.runId };
const workspace = workspaceTools();
const shop = createAgent({
  name: 'shop',
  model,
  state: { ...cart, ...workspace.state, customer: z.string() },
  context: z.object({ plan: z.enum(['free', 'paid']) }),
  tools: [buy, upgrade, older, ...workspace, ...todoTools()],
  instructions(state, ctx) {
    expectTypeOf(ctx.context.plan).toEqualTypeOf<'free' | 'paid'>();
    expectTypeOf(ctx.context.tenantId).toEqualTypeOf<string | undefined>();
    return state.customer;
  },
  stopWhen: ({ total }) => total > 9,
  hooks: [
    olderHooks,
    {
      beforeAgent: () => ({ total: 1 }),
      afterModel: (_response, ctx) => ctx.update({ total: ctx.state.items.length }),
    },
    // @ts-expect-error a write off its channel
    { afterAgent: () => ({ total: 'one' }) },
  ],
});
const shopping = await client.start(shop, { customer: 'ada', files: { 'a.md': 'A' } }, { context: { plan: 'free' } });
expectTypeOf((await shopping.result()).files).toEqualTypeOf<Record<string, string>>();
// @ts-expect-error a required key is missing
await client.start(shop, { messages: [] });
export const anyAgent: Agent = shop;
await buy.call({ item: 'tea' }, { state: { total: 0 }, update: () => undefined });
