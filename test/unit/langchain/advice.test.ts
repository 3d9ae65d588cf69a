import { AIMessage, HumanMessage, RemoveMessage } from '@langchain/core/messages';
import { fakeModel } from '@langchain/core/testing';
import { tool } from '@langchain/core/tools';
import { FakeListChatModel } from '@langchain/core/utils/testing';
import { Command, interrupt, Overwrite, Send } from '@langchain/langgraph';
import { END, START, StateGraph } from 'perdure';
import { aiTools, callModel, createAgent, messages } from 'perdure/agents';
import { langchainTool } from 'perdure/langchain';
import { runNode, scriptedModel } from 'perdure/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { encode } from '../../../src/base/values/encode.ts';

const run = (node, router = (): unknown => END) => {
  const graph = new StateGraph('port', { state: { messages: messages() } })
    .addNode('work', node)
    .addEdge(START, 'work')
    .addConditionalEdges('work', router, [END])
    .compile();
  return runNode(graph, 'work', {});
};
const naming = (way: string) => ({ retryable: false, message: expect.stringContaining(way) });
// As on `ChatOpenAI`, the field `model` makes it look like a model's settings.
const chat = Object.assign(new FakeListChatModel({ responses: ['Hi.'] }), { model: 'gpt-5' });
const add = tool(() => 3, { name: 'add', schema: z.object({}) });

test.for([
  ['a Command', new Command({ goto: 'next' }), 'command({ update, goto })'],
  ['a Send', new Send('next', {}), 'send(node, input)'],
  ['a list of Sends', [new Send('next', {})], 'send(node, input)'],
  ['an Overwrite', { messages: new Overwrite([]) }, 'overwrite(value)'],
  [
    'a list of messages',
    { messages: [{ role: 'user', content: 'Hi' }, new AIMessage('Hi')] },
    'fromLangChainMessages()',
  ],
  ['one message', { messages: new AIMessage('Hi') }, 'fromLangChainMessages()'],
  ['a RemoveMessage', { messages: [new RemoveMessage({ id: 'a' })] }, 'remove(id)'],
] as const)('a node that returns %s is told the way', async ([, result, way]) => {
  await expect(run(() => result)).rejects.toMatchObject({ code: 'INVALID_UPDATE', ...naming(way) });
});

test('so is a router that returns a Send', async () => {
  const router = () => [new Send('work', {})];
  await expect(run(() => ({}), router)).rejects.toMatchObject(naming('send(node, input)'));
});

test('messages in an input or a prompt are refused with the way to convert them', async () => {
  const prompt = [new HumanMessage('Hi')];
  expect(() => encode({ messages: prompt }, 'INVALID_INPUT')).toThrow(/"messages\[0\]".*fromLangChainMessages/);
  const calling = run((_state, ctx) => callModel(ctx, { model: scriptedModel(['Hi.']), prompt }));
  await expect(calling).rejects.toMatchObject(naming('fromLangChainMessages()'));
});

test.for([
  { model: chat },
  { model: fakeModel().bindTools([add]) },
  { model: { model: chat, temperature: 0 } },
  { model: scriptedModel([]), fallbackModels: [chat] },
])('a chat model that is not wrapped gets a short error (%#)', (options) => {
  expect(() => createAgent({ name: 'a', ...options })).toThrow(/^.{0,150} Wrap .* langchainModel\(\), .{0,30}$/);
});

test("so does one from a model's function", async () => {
  const calling = run((_state, ctx) => callModel(ctx, { model: { model: () => chat }, prompt: 'Hi' }));
  await expect(calling).rejects.toMatchObject(naming('langchainModel()'));
});

test('a tool that is not wrapped is pointed to langchainTool()', async () => {
  expect(() => createAgent({ name: 'a', model: scriptedModel([]), tools: [add] })).toThrow('langchainTool()');
  for (const given of [{ add }, [add], add]) await expect(aiTools(given)).rejects.toThrow('langchainTool()');
});

test('a leftover interrupt() is not retried, in a node or in a tool', async () => {
  const asking = tool(() => interrupt('Go on?'), { name: 'ask', schema: z.object({}) });
  for (const node of [() => interrupt('Go on?'), () => asking.invoke({}), () => langchainTool(asking).call({})])
    await expect(run(node)).rejects.toMatchObject({ code: 'INVALID_CONFIGURATION', ...naming('ctx.ask(') });
});

test("another error with the same words stays the node's own", async () => {
  const failing = run(() => Promise.reject(new Error('No checkpointer set')));
  await expect(failing).rejects.toMatchObject({ code: 'NODE_FAILED', retryable: true });
});
