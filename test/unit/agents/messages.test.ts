import { modelMessageSchema } from 'ai';
import { forward, fromModelMessages, reply, toModelMessages } from 'perdure/agents';
import { expect, test } from 'vitest';
import { promptOf } from '../../../src/kits/agents/loop/history.ts';
import { lines } from '../../support/agents.ts';
import { seeded } from '../../support/random.ts';

test('a reply goes back with the metadata, and a forward goes on', () => {
  const first = {
    id: '1',
    role: 'user',
    content: 'Hi',
    sender: 'ada',
    recipient: 'desk',
    conversationId: 'c',
    metadata: { a: 1, b: 1 },
  };
  const shared = { id: expect.any(String), sender: 'desk', conversationId: 'c', parentId: '1' };
  expect(reply(first, { content: 'Hello', metadata: { b: 2 } })).toEqual({
    ...shared,
    role: 'assistant',
    content: 'Hello',
    recipient: 'ada',
    metadata: { a: 1, b: 2 },
  });
  expect(forward({ ...first, reactions: { x: ['y'] }, priority: 'high' }, 'billing')).toEqual({
    ...first,
    ...shared,
    recipient: 'billing',
    priority: 'high',
  });
});

test("messages convert to and from the AI SDK's", () => {
  const result = (toolCallId, type) => ({
    role: 'tool',
    content: [{ type: 'tool-result', toolCallId, toolName: 'look', output: { type, value: 'x' } }],
  });
  const theirs = [
    { role: 'system', content: 'Be brief.' },
    {
      role: 'user',
      content: [
        { type: 'text', text: 'What?' },
        { type: 'file', mediaType: 'image/png', data: new Uint8Array([1]) },
      ],
    },
    {
      role: 'assistant',
      content: [
        { type: 'reasoning', text: 'Hm.', providerOptions: { anthropic: { signature: 's' } } },
        ...['a', 'b'].map((toolCallId) => ({ type: 'tool-call', toolCallId, toolName: 'look', input: {} })),
      ],
    },
    result('a', 'text'),
    result('b', 'error-text'),
    { role: 'assistant', content: 'A dot.' },
  ];
  expect(toModelMessages(fromModelMessages(theirs))).toEqual(theirs);
  for (const message of theirs) modelMessageSchema.parse(message);
});

test("a file in any of version 7's forms keeps its data, or is refused", () => {
  const kept = (data) =>
    fromModelMessages([{ role: 'user', content: [{ type: 'file', mediaType: 'text/plain', data }] }])[0].media[0].data;
  const bytes = new Uint8Array([97]);
  expect(
    [
      { type: 'data', data: bytes },
      { type: 'text', text: 'a' },
    ].map(kept),
  ).toEqual([bytes, bytes]);
  expect(kept({ type: 'url', url: new URL('https://example.com/a') })).toBe('https://example.com/a');
  expect(() => kept({ type: 'reference', reference: { openai: 'file-1' } })).toThrow('bytes or a URL');
});

test('a correction does not push the request out of sight', () => {
  const talk = [{ role: 'user' }, { role: 'assistant' }, { role: 'user', type: 'correction' }].map((one, n) => ({
    id: `${n}`,
    content: 'x',
    ...one,
  }));
  expect(promptOf({ messages: talk }, { maxMessages: 1 }).map(({ id }) => id)).toEqual(['0', '2']);
});

test('however a conversation is trimmed, it begins with a request and no call is parted from its result', () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const all = [];
    const add = (role, more = {}) =>
      all.push({ id: `m${all.length}`, role, content: 'x'.repeat(1 + random.int(40)), ...more });
    for (let turn = 0; turn <= random.int(4); turn++) {
      add('user');
      random.times(3, () => {
        const toolCalls = [0, ...random.times(2, (n) => n + 1)].map((n) => ({
          id: `c${all.length}-${n}`,
          name: 't',
          input: {},
        }));
        add('assistant', { toolCalls });
        for (const { id } of toolCalls.toReversed()) add('tool', { toolCallId: id });
      });
    }
    const limit = random.chance(0.5) ? { maxMessages: 1 + random.int(8) } : { maxTokens: 1 + random.int(80) };
    const prompt = promptOf({ messages: all }, limit);
    const told = lines(prompt).join('\n');
    expect(prompt[0].role, told).toBe('user');
    expect(
      prompt.flatMap(({ toolCallId }) => toolCallId ?? []),
      told,
    ).toEqual(prompt.flatMap(({ toolCalls = [] }) => toolCalls.map(({ id }) => id)));
    expect(prompt, told).toContain(all.at(-1));
    expect(prompt.some(({ toolStatus }) => toolStatus)).toBe(false);
    if (limit.maxMessages) expect(prompt.length).toBeLessThanOrEqual(Math.max(limit.maxMessages, 4) + 1);
  }
});
