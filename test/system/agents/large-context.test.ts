import { createAgent } from 'perdure/agents';
import { scriptedModel } from 'perdure/testing';
import { expect, test } from 'vitest';
import { adder, calls, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

test('100 model calls on a context of 200,000 tokens complete', async () => {
  let count = 0;
  const model = scriptedModel(() => {
    model.requests.length = 0;
    return ++count < 100 ? calls(['add', { a: count, b: 0 }]) : 'Done.';
  });
  const agent = createAgent({ name: 'agent', model, tools: [adder()], budget: { turns: 100 } });
  const run = await (await cluster.serve(agent)).client.start(agent, say('word '.repeat(160_000)));
  expect((await run.result()).messages).toHaveLength(200);
  expect((await run.report()).usage.inputTokens).toBeGreaterThan(100 * 200_000);
});
