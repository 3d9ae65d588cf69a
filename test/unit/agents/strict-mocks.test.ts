// The mocks are tried with the AI SDK alone, so that a test which passes on them is known to have been able to fail.
import { jsonSchema, Output, streamText } from 'ai';
import { describe, expect, it } from 'vitest';
import { PROVIDER_NAMES, type ProviderName, strictProvider } from '../../support/strict/provider.ts';

const tools = { add: { inputSchema: jsonSchema({ type: 'object', properties: {} }) } };
const user = (content) => ({ role: 'user', content });
const assistant = (content) => ({ role: 'assistant', content });
const call = (toolCallId: string) => assistant([{ type: 'tool-call', toolCallId, toolName: 'add', input: {} }]);
const result = (toolCallId: string) => ({
  role: 'tool',
  content: [{ type: 'tool-result', toolCallId, toolName: 'add', output: { type: 'text', value: '3' } }],
});

async function ask(options) {
  const stream = streamText({ tools, maxRetries: 0, onError() {}, ...options });
  await stream.consumeStream();
  return stream;
}

describe('a strict mock', () => {
  it.each(PROVIDER_NAMES)('speaks %s, and reads a request into lines', async (name) => {
    const parts = ['I will add them.', { call: 'add', input: { a: 1, b: 2 } }];
    const { model, requests } = await strictProvider(name, [{ parts, usage: { input: 50, cacheRead: 40, output: 7 } }]);
    const messages = [user('Sum?'), call('c'), result('c'), user('Again.')];
    const reply = await ask({ model, system: 'Be brief.', messages });

    expect(await reply.content).toMatchObject([{ text: parts[0] }, { toolName: 'add', input: { a: 1, b: 2 } }]);
    expect(await reply.usage).toMatchObject({ inputTokens: 50, inputTokenDetails: { cacheReadTokens: 40 } });
    expect(requests).toMatchObject([{ system: 'Be brief.', tools: ['add'] }]);
    expect(requests[0].messages.map(({ role, text }) => `${role}: ${text}`)).toEqual([
      'user: Sum?',
      'assistant: [add]',
      'tool: 3',
      'user: Again.',
    ]);
  });

  it('binds thinking to all that came before it', async () => {
    const { model, refusals } = await strictProvider('anthropic', [
      [{ thinking: 'Hm.' }, 'One.', { thinking: '' }, 'Two.'],
    ]);
    const [said] = (await (await ask({ model, system: 'A', prompt: 'Count.' })).response).messages;
    const again = (system: string, content) =>
      ask({ model, system, messages: [user('Count.'), assistant(content), user('More.')] });

    await again('A', said.content);
    expect(refusals).toEqual([]);
    await again('B', said.content);
    await again(
      'A',
      [0, 2, 1, 3].map((index) => said.content[index]),
    );
    expect(refusals).toEqual(Array(2).fill(expect.stringContaining('bound to a different conversation')));
  });

  const union = { tools: { add: { inputSchema: jsonSchema({ type: 'object', anyOf: [{ required: ['a'] }] }) } } };
  const image = { messages: [user([{ type: 'file', mediaType: 'image/png', data: new Uint8Array(9) }])] };
  const keys = [...'abcdefghijklmnopq'];
  const properties = Object.fromEntries(keys.map((key) => [key, { anyOf: [{ type: 'string' }, { type: 'null' }] }]));
  const wide = Output.object({ schema: jsonSchema({ type: 'object', properties, required: keys }) });
  const stored = assistant([{ type: 'reasoning', text: '', providerOptions: { openai: { itemId: 'rs_1' } } }]);

  it.each<[ProviderName, string, object]>([
    ['anthropic', 'prefill', { messages: [user('Hi.'), assistant('Hello.')] }],
    ['anthropic', 'non-whitespace', { messages: [user('Hi.'), assistant('\n\n'), user('Well?')] }],
    ['anthropic', 'must be unique', { messages: [user('Hi.'), call('c'), result('c'), call('c'), result('c')] }],
    ['anthropic', 'match pattern', { messages: [user('Hi.'), call('a:0'), result('a:0')] }],
    ['anthropic', 'unexpected `tool_use_id`', { messages: [user('Hi.'), result('c')] }],
    ['anthropic', 'at the top level', union],
    ['anthropic', 'union types', { output: wide }],
    ['anthropic', 'image', image],
    ['anthropic', 'too long', { messages: [user('a'.repeat(101))] }],
    ['responses', 'not found', { messages: [user('Hi.'), stored, user('Well?')] }],
    ['responses', 'No tool call', { messages: [user('Hi.'), result('c')] }],
    ['responses', 'at the top level', union],
    ['responses', 'image', image],
    ['chat', "role 'tool'", { messages: [user('Hi.'), result('c')] }],
    ['gemini', 'thought_signature', { messages: [user('Hi.'), call('c'), result('c')] }],
  ])('refuses as %s does: %s', async (name, words, options) => {
    const { model, refusals } = await strictProvider(name, ['Fine.'], { contextLength: 100 });
    await ask({ model, messages: [user('Hi.')], ...options });
    expect(refusals).toEqual([expect.stringContaining(words)]);
  });
});
