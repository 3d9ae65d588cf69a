import { createAnthropic } from '@ai-sdk/anthropic';
import { START, StateGraph } from 'perdure';
import { agentNode, callModel, createAgent, messages, tool } from 'perdure/agents';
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
