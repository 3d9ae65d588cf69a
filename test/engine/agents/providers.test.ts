import { START, StateGraph } from 'perdure';
import { createAgent, messages } from 'perdure/agents';
import { expect, it } from 'vitest';
import { adder, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';
import { strictProvider, told } from '../../support/strict/provider.ts';

const cluster = useCluster();
const add = { call: 'add', input: { a: 1, b: 2 } };

/** Gives a function that takes one turn of a thread with a new agent. */
async function threadOf(options) {
  const agent = createAgent({ name: 'talker', tools: [adder()], retry: { maximumAttempts: 1 }, ...options });
  const { client } = await cluster.serve(agent);
  const thread = client.thread(agent, crypto.randomUUID());
  return async (input) => (await thread.send(typeof input === 'string' ? say(input) : input)).result();
}

it("keeps Claude's thinking in its place between text and calls", async () => {
  const { model, requests, refusals } = await strictProvider('anthropic', [
    [{ thinking: 'First.' }, 'I will add.', { thinking: '' }, add, { thinking: 'And again.' }, add],
    [{ thinking: 'So.' }, 'It is 3.'],
  ]);
  const turn = await threadOf({ model });
  const { messages } = await turn('Add.');
  await turn('Sure?');

  expect(refusals).toEqual([]);
  expect(requests[2].body.messages[1].content.map(({ type }) => type).join()).toBe(
    'thinking,text,thinking,tool_use,thinking,tool_use',
  );
  expect(messages[1]).toMatchObject({
    content: 'I will add.',
    reasoning: [{ text: 'First.' }, { text: '' }, { text: 'And again.' }],
    toolCalls: [{ name: 'add' }, { name: 'add' }],
  });
  expect(messages.at(-1)).not.toHaveProperty('parts');
});

it('never ends the prompt of a second agent with the answer of the first', async () => {
  const { model, requests, refusals } = await strictProvider('anthropic', [
    'Draft.',
    [{ thinking: 'Hm.' }, add],
    'Edited.',
  ]);
  const graph = new StateGraph('desk', { state: { messages: messages() } })
    .addNode('write', createAgent({ name: 'writer', model }))
    .addNode('edit', createAgent({ name: 'editor', model, tools: [adder()] }))
    .addEdge(START, 'write')
    .addEdge('write', 'edit')
    .compile();
  const { value } = await cluster.outcome(graph, say('Write.'));

  expect(refusals).toEqual([]);
  expect(value.messages.map(({ content }) => content)).toEqual(['Write.', 'Draft.', '', '3', 'Edited.']);
  expect(told(requests[2])).toEqual([
    'user: Write.',
    'assistant: Draft.',
    'user: Go on.',
    'assistant: [add]',
    'tool: 3',
  ]);
});

// OpenAI's own Chat Completions provider passes nothing on before the first text, and so no pings.
it.each(['anthropic', 'responses', 'gemini'] as const)('takes the pings of %s for a sign of life', async (name) => {
  const { model } = await strictProvider(name, [{ parts: [{ thinking: '' }, 'At last.'], pingFor: 2500 }]);
  const turn = await threadOf({
    model: { model, stallTimeout: 2000 },
    retry: { initialInterval: 10, maximumAttempts: 3 },
  });
  expect((await turn('Think.')).answer).toBe('At last.');
});
