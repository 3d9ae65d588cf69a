import { createAgent } from 'perdure/agents';
import { expect, test } from 'vitest';
import { adder, calls, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();
const twoCalls = calls(['add', { a: 1, b: 1 }], ['add', { a: 1, b: 1 }]);
const endless = (name, budget, more = {}) => {
  const model = scriptedModel(() => twoCalls);
  const agent = createAgent({
    name,
    description: 'Loops.',
    model: { model, price: { input: 1e6, output: 0 } },
    tools: [adder()],
    budget,
    ...more,
  });
  return { model, agent };
};

test.each([
  ['turns', undefined, 10],
  ['turns', { turns: 2 }, 2],
  ['toolCalls', { toolCalls: 5 }, 3],
  ['tokens', { tokens: 10 }, 1],
  ['cost', { cost: 30 }, 2],
])('the %s budget %o ends the run with the work so far kept', async (name, budget, modelCalls) => {
  const { model, agent } = endless('agent', budget);
  const run = await (await cluster.serve(agent)).client.start(agent, say('Go.'));
  expect((await run.outcome()).error).toMatchObject({
    code: 'BUDGET_EXCEEDED',
    kind: 'agent',
    context: { budget: name },
  });
  expect(model.requests).toHaveLength(modelCalls);
  expect((await run.state()).messages.filter(({ role }) => role === 'assistant')).toHaveLength(modelCalls);
});

test('the time budget cuts a model call short', async () => {
  const agent = createAgent({
    name: 'agent',
    model: scriptedModel(() => new Promise(() => {})),
    budget: { time: 1500 },
  });
  expect((await cluster.outcome(agent, say('Go.'))).error).toMatchObject({
    code: 'BUDGET_EXCEEDED',
    context: { budget: 'time' },
  });
});

test.each([{ needsApproval: true }, { execute: () => new Promise(() => {}) }])(
  'the time budget ends a wait for a tool: %#',
  async (slow) => {
    const agent = createAgent({
      name: 'agent',
      model: scriptedModel(() => twoCalls),
      tools: [adder(slow)],
      budget: { time: 2500 },
    });
    expect((await cluster.outcome(agent, say('Go.'))).error).toMatchObject({
      code: 'BUDGET_EXCEEDED',
      context: { budget: 'time' },
    });
  },
);

test('a budget holds across workers and a resume, and starts afresh for each turn', async () => {
  const [first, second] = [endless('agent', { turns: 2 }), endless('agent', { turns: 3 })];
  const served = await cluster.serve(first.agent);
  const run = await served.client.start('agent', say('Go.'));
  await run.outcome();
  await served.first.shutdown();
  await served.worker([second.agent]);
  expect((await (await run.resume()).outcome()).error.code).toBe('BUDGET_EXCEEDED');
  expect(second.model.requests).toHaveLength(1);

  const thread = served.client.thread('agent', crypto.randomUUID());
  for (const _ of [1, 2]) await (await thread.send(say('Go.'))).outcome();
  expect(second.model.requests).toHaveLength(7);
});

test("sub-agents that run together share their parent's budget", async () => {
  const child = endless('child', { turns: 50 });
  const model = scriptedModel(() => calls(['child', { task: 'a' }], ['child', { task: 'b' }]));
  const parent = createAgent({ name: 'parent', model, tools: [child.agent], budget: { turns: 6 } });
  const run = await (await cluster.serve(parent)).client.start(parent, say('Go.'));
  expect((await run.outcome()).error).toMatchObject({ code: 'BUDGET_EXCEEDED', graph: 'parent' });
  expect([model.requests.length, child.model.requests.length, (await run.report()).usage.modelCalls]).toEqual([
    2, 4, 6,
  ]);
  expect((await run.state()).messages[2].content).toContain('"turns" budget');
});

test.each([
  [{}, 'needs a "model"'],
  [{ model: 'gpt-5' }, 'AI SDK language model'],
  [{ model: scriptedModel([]), budget: { cost: 1 } }, 'needs a "price"'],
  [{ model: scriptedModel([]), budget: { turn: 1 } }, 'Did you mean "turns"'],
  [{ model: scriptedModel([]), tools: [adder(), adder()] }, 'two tools named "add"'],
  [
    { model: scriptedModel([]), tools: [createAgent({ name: 'mute', model: scriptedModel([]) })] },
    'needs a "description"',
  ],
])('a bad agent fails when it is defined: %#', (options, words) => {
  expect(() => createAgent({ name: 'agent', ...options })).toThrow(words);
});
