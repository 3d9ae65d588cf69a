import { ContextOverflowError, ModelRefusalError } from '@langchain/core/errors';
import { BaseChatModel } from '@langchain/core/language_models/chat_models';
import {
  AIMessage,
  AIMessageChunk,
  HumanMessage,
  RemoveMessage,
  SystemMessage,
  ToolMessage,
} from '@langchain/core/messages';
import { ChatGenerationChunk } from '@langchain/core/outputs';
import { fakeModel } from '@langchain/core/testing';
import { tool } from '@langchain/core/tools';
import { FakeChatModel, FakeListChatModel } from '@langchain/core/utils/testing';
import { Command } from '@langchain/langgraph';
import { START, StateGraph } from 'perdure';
import { callModel, createAgent } from 'perdure/agents';
import { fromLangChainMessages, langchainModel, langchainTool, toLangChainMessages } from 'perdure/langchain';
import { runNode } from 'perdure/testing';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { z as z3 } from 'zod/v3';
import { adding, runAgent } from '../../support/agent-loop.ts';

/** LangChain's own fakes stream neither usage nor pieces of a call. This streams the given chunks, a list for each call. */
class Chunked extends BaseChatModel {
  calls = [];
  replies;
  constructor(...replies) {
    super({});
    this.replies = replies;
  }
  _llmType() {
    return 'chunked';
  }
  bindTools(tools, options) {
    return this.withConfig({ tools, ...options });
  }
  _generate() {
    return Promise.reject(new Error('It only streams.'));
  }
  async *_streamResponseChunks(messages, options) {
    for (const fields of this.replies[this.calls.push({ messages, options }) - 1])
      yield new ChatGenerationChunk({ text: '', message: new AIMessageChunk({ content: '', ...fields }) });
  }
}

const PIXEL = 'iVBORw0KGgo=';
const add = tool(({ a, b }) => a + b, { name: 'add', schema: z.object({ a: z.number(), b: z.number().default(1) }) });
const lines = ({ messages }) => messages.map(({ role, content }) => `${role}: ${content}`);
const ask = (model, options = {}) =>
  runAgent(createAgent({ name: 'a', model, tools: [langchainTool(add)], ...options }), adding({}, 'Add.'));

function call(model, options = {}) {
  const graph = new StateGraph('once', { state: { answer: z.unknown().optional() } })
    .addNode('call', async (_state, ctx) => ({ answer: await callModel(ctx, { model, prompt: 'Hi', ...options }) }))
    .addEdge(START, 'call')
    .compile();
  return runNode(graph, 'call', {});
}

describe('a chat model', () => {
  test.for([true, false])('calls tools in an agent, with stream: %s', async (stream) => {
    const chat = fakeModel()
      .respond(new AIMessage({ content: '', tool_calls: [{ id: 'c1', name: 'add', args: { a: 2 } }] }))
      .respond(new AIMessage('It is 3.'));
    const { state } = await ask({ model: langchainModel(chat), stream }, { instructions: 'Be brief.' });
    expect(lines(state)).toEqual(['user: Add.', 'assistant: ', 'tool: 3', 'assistant: It is 3.']);
    expect(chat.calls[1].messages).toMatchObject([
      { type: 'system', content: 'Be brief.' },
      { type: 'human', content: 'Add.' },
      { type: 'ai', tool_calls: [{ id: 'c1', name: 'add', args: { a: 2 } }] },
      { type: 'tool', content: '3', tool_call_id: 'c1', name: 'add' },
    ]);
  });

  test('streams its text piece by piece', async () => {
    const emit = vi.fn();
    const ctx = { emit, signal: new AbortController().signal, addUsage() {}, annotate() {} };
    const model = langchainModel(new FakeListChatModel({ responses: ['Hey'] }));
    expect(await callModel(ctx, { model, prompt: 'Hi' })).toBe('Hey');
    expect(emit.mock.calls.flat().filter((item) => typeof item === 'string')).toEqual(['H', 'e', 'y']);
  });

  test('gives typed output, and its usage is counted and priced', async () => {
    const chat = new Chunked([
      {
        content: '{"n":',
        usage_metadata: { input_tokens: 100, output_tokens: 0, input_token_details: { cache_read: 60 } },
      },
      { content: '7}', usage_metadata: { input_tokens: 0, output_tokens: 20, output_token_details: { reasoning: 5 } } },
    ]);
    const model = { model: langchainModel(chat), price: { input: 1e6, output: 2e6, cacheRead: 0 } };
    expect(await call(model, { output: z.object({ n: z.number() }) })).toMatchObject({
      update: { answer: { n: 7 } },
      usage: { modelCalls: 1, inputTokens: 100, outputTokens: 20, cacheReadTokens: 60, reasoningTokens: 5, cost: 80 },
    });
  });

  test('is given the tools, the choice and the options, and no retries of its own', async () => {
    const pieces = [
      { index: 0, id: 'c1', name: 'add', args: '{"a"' },
      { index: 1, id: 'c2', name: 'add', args: '{"a":5}' },
      { index: 0, args: ':2}' },
    ];
    const chat = new Chunked(
      pieces.map((piece) => ({ tool_call_chunks: [piece] })),
      [{ content: 'Done.' }],
    );
    const settings = { toolChoice: 'required', stopSequences: ['END'], providerOptions: { langchain: { user: 'u' } } };
    const { state } = await ask({ model: langchainModel(chat), ...settings });
    expect(lines(state).slice(2)).toEqual(['tool: 3', 'tool: 6', 'assistant: Done.']);
    expect(chat.calls[0].options).toMatchObject({
      tools: [{ name: 'add', schema: { required: ['a'] } }],
      ...{ tool_choice: 'any', stop: ['END'], user: 'u', maxRetries: 0, signal: expect.any(AbortSignal) },
    });
  });

  test('does not run a tool on arguments that were cut off', async () => {
    const cut = { tool_call_chunks: [{ index: 0, id: 'c1', name: 'add', args: '{"a":12' }] };
    const chat = new Chunked([cut, { response_metadata: { finish_reason: 'length' } }], [{ content: 'Sorry.' }]);
    const { state } = await ask(langchainModel(chat));
    expect(state.messages[2]).toMatchObject({ role: 'tool', toolStatus: 'failed' });
  });

  test('gets its signed thinking back, and another model does not', async () => {
    const response_metadata = { model_provider: 'anthropic' };
    const chat = new Chunked(
      [
        { content: [{ index: 0, type: 'thinking', thinking: 'Hm.' }], response_metadata },
        { content: [{ index: 0, type: 'thinking', signature: 'sig' }], response_metadata },
        { tool_call_chunks: [{ index: 1, id: 'c1', name: 'add', args: '{"a":1}' }] },
        { additional_kwargs: { stop_reason: 'tool_use' } },
      ],
      [{ content: 'Two.' }],
    );
    const { state } = await ask(langchainModel(chat));
    expect(state.messages[1].reasoning).toMatchObject([{ text: 'Hm.' }]);
    expect(chat.calls[1].messages[1].content).toMatchObject([{ type: 'thinking', thinking: 'Hm.', signature: 'sig' }]);

    const other = fakeModel().respond(new AIMessage('Yes.'));
    await call(langchainModel(other), { prompt: adding(state, 'Sure?').messages });
    expect(other.calls[0].messages[1].content).toBe('');
  });

  const failing = (fields) => Object.assign(new Error('No.'), fields);
  test.for([
    [failing({ status: 429, headers: new Headers({ 'retry-after': '3' }) }), 'MODEL_RATE_LIMITED', true, 3000],
    [failing({ status: 429, code: 'insufficient_quota' }), 'MODEL_REFUSED', false],
    [failing({ status: 401 }), 'MODEL_UNAUTHORIZED', false],
    [new Error('Missing credentials.'), 'MODEL_UNAUTHORIZED', false],
    [failing({ status: 400 }), 'MODEL_REFUSED', false],
    [failing({ status: 503 }), 'MODEL_UNAVAILABLE', true],
    [new ContextOverflowError('Too much.'), 'CONTEXT_OVERFLOW', false],
    [new ModelRefusalError(), 'MODEL_REFUSED', false],
  ] as const)('has its errors classified (%#)', async ([thrown, code, retryable, retryAfter]) => {
    const model = langchainModel(fakeModel().alwaysThrow(thrown));
    for (const stream of [true, false])
      await expect(call({ model, stream })).rejects.toMatchObject({
        code,
        retryable,
        ...(retryAfter && { retryAfter }),
      });
  });

  test.for([
    [{ finish_reason: 'content_filter' }, 'MODEL_REFUSED'],
    [{ model_provider: 'openai' }, 'MODEL_UNAVAILABLE'],
  ] as const)('fails when its reply is filtered or breaks off (%#)', async ([response_metadata, code]) => {
    const chat = new Chunked([{ content: 'Half', response_metadata }]);
    await expect(call(langchainModel(chat))).rejects.toMatchObject({ code });
  });

  test('is refused if it is no chat model, or cannot call the tools', async () => {
    expect(() => langchainModel(fakeModel().bindTools([add]))).toThrow('takes a LangChain chat model itself');
    const { error } = await ask(langchainModel(new FakeChatModel({})));
    expect(error).toMatchObject({ code: 'INVALID_CONFIGURATION', message: expect.stringContaining('bindTools()') });
  });
});

describe('a tool', () => {
  const returning = (result) => langchainTool(tool(() => result, { name: 'get', schema: z.object({}) })).call({});

  test.for([
    ['zod 4', z.object({ n: z.number().transform((n) => n + 1) }), '{"n":2}'],
    ['zod 3', z3.object({ n: z3.number().transform((n) => n + 1) }), '{"n":2}'],
    ['JSON Schema', { type: 'object', properties: { n: { type: 'number' } }, required: ['n'] }, '{"n":1}'],
  ] as const)('may have its schema in %s', async ([, schema, result]) => {
    const echo = langchainTool(tool((args) => args, { name: 'echo', schema }));
    expect(echo.spec().function.parameters).toMatchObject({ properties: { n: { type: 'number' } }, required: ['n'] });
    expect(await echo.call({ n: 1 })).toBe(result);
    await expect(echo.call({ n: 'one' })).rejects.toMatchObject({ code: 'TOOL_INVALID_INPUT' });
  });

  test('may take plain text, or refuse arguments by a rule of its own', async () => {
    expect(await langchainTool(tool((text) => `${text}!`, { name: 'shout' })).call({ input: 'Hi' })).toBe('Hi!');
    const schema = z.object({ n: z.number().refine((n) => n % 2 === 0, 'must be even') });
    await expect(langchainTool(tool(() => 'ran', { name: 'even', schema })).call({ n: 1 })).rejects.toMatchObject({
      code: 'TOOL_INVALID_INPUT',
      message: expect.stringContaining('must be even'),
    });
  });

  test("is given the run's context and the idempotency key", async () => {
    const read = (_args, { context, configurable, toolCall }) => `${context.user} ${configurable.user} ${toolCall.id}`;
    const who = langchainTool(tool(read, { name: 'who', schema: z.object({}) }));
    expect(await who.call({}, { context: { user: 'ann' }, idempotencyKey: 'key' })).toBe('ann ann key');
  });

  test('may give files, data or an error', async () => {
    const shot = [
      { type: 'text', text: 'A page.' },
      { type: 'image', mimeType: 'image/png', data: PIXEL },
    ];
    expect(await returning(shot)).toMatchObject({
      result: 'A page.',
      media: [{ mediaType: 'image/png', data: PIXEL }],
    });
    expect(await returning([{ type: 'tent', price: 9 }])).toBe('[{"type":"tent","price":9}]');
    expect(await returning([{ type: 'file', name: 'a.txt' }])).toBe('[{"type":"file","name":"a.txt"}]');
    const failed = new ToolMessage({ content: 'No such page.', status: 'error', tool_call_id: 'c1' });
    await expect(returning(failed)).rejects.toMatchObject({ code: 'TOOL_FAILED' });
    await expect(returning(new Command({ update: {} }))).rejects.toThrow('ctx.update()');
  });
});

describe('messages', () => {
  test('convert both ways', () => {
    const picture = { type: 'image_url', image_url: { url: `data:image/png;base64,${PIXEL}` } };
    const ours = fromLangChainMessages([
      new SystemMessage({ id: 's', content: 'Be brief.' }),
      new HumanMessage({ id: 'h', name: 'ann', content: [{ type: 'text', text: 'See?' }, picture] }),
      new AIMessage({ id: 'a', content: 'Wait.', tool_calls: [{ id: 'c1', name: 'add', args: { a: 1 } }] }),
      new ToolMessage({ id: 't', name: 'add', content: 'No.', tool_call_id: 'c1', status: 'error' }),
    ]);
    expect(ours).toStrictEqual([
      { id: 's', role: 'system', content: 'Be brief.' },
      { id: 'h', role: 'user', content: 'See?', sender: 'ann', media: [{ mediaType: 'image/png', data: PIXEL }] },
      { id: 'a', role: 'assistant', content: 'Wait.', toolCalls: [{ id: 'c1', name: 'add', input: { a: 1 } }] },
      { id: 't', role: 'tool', content: 'No.', sender: 'add', toolCallId: 'c1', toolStatus: 'failed' },
    ]);
    const theirs = toLangChainMessages(ours);
    expect(theirs.map((one) => one.constructor)).toEqual([SystemMessage, HumanMessage, AIMessage, ToolMessage]);
    expect(fromLangChainMessages(theirs)).toStrictEqual(ours);
  });

  test('that have no counterpart are refused', () => {
    expect(() => fromLangChainMessages([new RemoveMessage({ id: 'a' })])).toThrow('remove(id)');
    const byId = new HumanMessage({ contentBlocks: [{ type: 'file', fileId: 'file-1' }] });
    expect(() => fromLangChainMessages([byId])).toThrow('bytes or a URL');
    expect(() => toLangChainMessages([new HumanMessage('Hi')])).toThrow('with a "role"');
  });
});
