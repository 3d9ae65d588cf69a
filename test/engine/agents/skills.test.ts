import { createAgent } from 'perdure/agents';
import { expect, test, vi } from 'vitest';
import { adder, calls, lines, say } from '../../support/agents.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();
const shout = { name: 'shout', description: 'Shouts.', run: ({ messages }) => messages.at(-1).content.toUpperCase() };
const count = {
  name: 'count',
  description: 'Counts.',
  run: ({ messages }) => ({ letters: messages.at(-1).content.length }),
};

async function threadOf(options) {
  const agent = createAgent({ name: 'agent', ...options });
  return (await cluster.serve(agent)).client.thread(agent, crypto.randomUUID());
}

test('an agent with only plain skills needs no model, and one is chosen for each request', async () => {
  const thread = await threadOf({ skills: [shout, count], chooseSkill: ({ messages }) => messages.at(-1).type });
  expect(await (await thread.send(say('abc', { type: 'count' }))).result()).toMatchObject({ output: { letters: 3 } });
  const { answer, output } = await (await thread.send(say('abc', { type: 'shout' }))).result();
  expect([answer, output]).toEqual(['ABC', undefined]);
  expect((await (await thread.send(say('abc', { type: 'shuot' }))).outcome()).error.code).toBe('UNKNOWN_TARGET');
});

test('the model chooses a skill, which brings its instructions and tools, and loads only the knowledge it asks for', async () => {
  const model = scriptedModel([
    '{"skill": "sums"}',
    calls(['load_knowledge', { name: 'rates' }]),
    'Done.',
    '{"skill": "shout"}',
    '?',
    'Plain.',
  ]);
  const unread = vi.fn();
  const thread = await threadOf({
    model,
    instructions: 'Be kind.',
    skills: [shout, { name: 'sums', description: 'Adds.', instructions: 'Show your work.', tools: [adder()] }],
    knowledge: [
      { name: 'rates', description: 'Tax rates.', load: () => '19%' },
      { name: 'holidays', description: 'Days off.', load: unread },
    ],
  });
  const run = await thread.send(say('Tax?'));
  const events = await collect(run.events());
  expect(lines((await run.result()).messages)).toEqual([
    'user: Tax?',
    'assistant: [load_knowledge]',
    'tool: 19%',
    'assistant: Done.',
  ]);
  expect(events.flatMap(({ text }) => text ?? []).join('')).toBe('Done.');
  const used = events.flatMap(({ data }) =>
    ['skill', 'knowledge', 'tool-call'].includes(data?.type) ? [data.name] : [],
  );
  expect(used).toEqual(['sums', 'load_knowledge', 'rates']);
  expect(lines(model.requests[1].prompt)[0]).toBe('system: Be kind.\n\nShow your work.');
  expect(model.requests[1].tools.map(({ name }) => name)).toEqual(['load_knowledge', 'add']);
  expect(unread).not.toHaveBeenCalled();

  expect((await (await thread.send(say('hey'))).result()).answer).toBe('HEY');
  expect((await (await thread.send(say('what'))).result()).answer).toBe('Plain.');
  expect(model.requests[5].tools.map(({ name }) => name)).toEqual(['load_knowledge']);
});

test('a long conversation is summarised for the model, and kept whole in the state', async () => {
  const model = scriptedModel(({ prompt }) =>
    prompt[0].role === 'system' && prompt[0].content.startsWith('Summarise') ? 'In short.' : 'Yes.',
  );
  const thread = await threadOf({ model, history: { maxMessages: 4, summarize: true } });
  for (const n of [1, 2, 3]) await thread.send(say(`Q${n}`));
  expect((await (await thread.send(say('Q4'))).result()).messages).toHaveLength(8);
  const prompts = model.requests.map(({ prompt }) => lines(prompt));
  expect(prompts[2][1]).toBe('user: user: Q1\nassistant: Yes.\nuser: Q2\nassistant: Yes.');
  expect(prompts.at(-1)).toEqual([expect.stringContaining('In short.'), 'user: Q3', 'assistant: Yes.', 'user: Q4']);
  expect(prompts).toHaveLength(5);
});
