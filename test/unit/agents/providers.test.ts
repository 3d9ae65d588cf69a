import { anthropic } from '@ai-sdk/anthropic';
import { openai } from '@ai-sdk/openai';
import { DownloadError } from 'ai';
import { callModel, createAgent, modelFromEnv, withMedia } from 'perdure/agents';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { adding, runAgent } from '../../support/agent-loop.ts';
import { adder, say } from '../../support/agents.ts';
import { PROVIDER_NAMES, strictProvider, told } from '../../support/strict/provider.ts';

afterEach(() => void vi.unstubAllEnvs());

const add = { call: 'add', input: { a: 1, b: 2 } };
const bytes = (text: string) => new Uint8Array(Buffer.from(text, 'latin1'));
const png = { mediaType: 'image/png', data: bytes('\x89PNG\r\n\x1a\n'), filename: 'good.png' };
const blocks = ({ body }, type: string) =>
  body.messages.flatMap(({ content }) => content.filter((block) => block.type === type));

/** Gives a function that takes one turn of a conversation with a new agent. */
function threadOf(options) {
  const agent = createAgent({ name: 'talker', tools: [adder()], ...options });
  let last = { messages: [] };
  return async (input) => {
    const { messages } = typeof input === 'string' ? say(input) : input;
    const { state, error } = await runAgent(agent, { ...last, messages: [...last.messages, ...messages] });
    if (error) throw error;
    last = state;
    return state;
  };
}

describe("Claude's thinking", () => {
  const thinker = ({ messages, tools }) =>
    tools.length > 0 && messages.at(-1).role === 'user' ? [{ thinking: 'Hm.' }, add] : [{ thinking: 'So.' }, 'Done.'];
  const latest = ({ messages }) => messages.findLast(({ role }) => role === 'user').content;
  const skills = ['1', '2', '3', '4'].map((name) => ({ name, description: name, instructions: `Skill ${name}.` }));

  it.each([
    ['trimming', { history: { maxMessages: 6 } }],
    ['a summary', { history: { maxMessages: 6, summarize: true } }],
    ['another skill', { skills, chooseSkill: latest }],
    ['instructions that change', { instructions: (state) => `It is turn ${latest(state)}.` }],
  ])('does not fail a thread after %s', async (_change, options) => {
    const { model, refusals } = await strictProvider('anthropic', thinker);
    const turn = threadOf({ model, ...options });
    for (const text of '1234') expect((await turn(text)).answer).toBe('Done.');
    expect(refusals).toContainEqual(expect.stringContaining('bound to a different conversation'));
  });

  it('costs one refused request for a change, and is kept from there on', async () => {
    const { model, requests, refusals } = await strictProvider('anthropic', thinker);
    const turn = threadOf({ model, instructions: (state) => (latest(state) === '1' ? 'Old.' : 'New.') });
    for (const text of '123') await turn(text);
    expect(refusals).toHaveLength(1);
    expect(requests.map((request) => blocks(request, 'thinking').length)).toEqual([0, 1, 0, 1, 2, 3]);
  });
});

describe("Gemini's thought signature", () => {
  it.each([
    ['gemini-3-pro', 'PERDURE_MODEL_URL'],
    ['google/gemini-3-pro', 'GEMINI_BASE_URL'],
  ])('goes back to %s at %s', async (name, variable) => {
    const { url, requests, refusals } = await strictProvider('gemini', [[add, add], [add], 'It is 3.']);
    const variables = { PERDURE_MODEL_URL: '', PERDURE_MODEL: name, GEMINI_API_KEY: 'key', [variable]: url };
    for (const [key, value] of Object.entries(variables)) vi.stubEnv(key, value);
    const turn = threadOf({ model: modelFromEnv() });
    expect((await turn('Add.')).answer).toBe('It is 3.');
    expect([refusals, requests[0].body.model]).toEqual([[], 'gemini-3-pro']);
  });
});

it.each(PROVIDER_NAMES)('lets %s take over a turn that other providers began', async (name) => {
  const down = { status: 503, message: 'Down.' };
  const first = await strictProvider('chat', [
    [{ ...add, id: 'functions.add:0' }],
    [{ ...add, id: 'functions.add:0' }],
    down,
  ]);
  const second = await strictProvider('responses', [[{ thinking: 'Hm.' }, add], down]);
  const last = await strictProvider(name, ['It is 3.']);
  const turn = threadOf({ model: first.model, fallbackModels: [second.model, last.model] });
  expect((await turn('Add.')).answer).toBe('It is 3.');
  expect(told(last.requests[0])).toEqual(['user: Add.', ...Array(3).fill(['assistant: [add]', 'tool: 3']).flat()]);
});

describe("OpenAI's Responses API", () => {
  const remark = { text: 'Checking the result, {"sum": 0} so far.', phase: 'commentary' } as const;

  it('has the final part as the answer, and gets all back with nothing in its own storage', async () => {
    const { model, requests, refusals } = await strictProvider('responses', [
      [{ thinking: 'Hm.' }, remark, add],
      [{ thinking: 'So.' }, remark, { text: 'It is 3.', phase: 'final_answer' }],
    ]);
    const turn = threadOf({ model });
    const { answer, messages } = await turn('Add.');
    await turn('Sure?');

    expect([answer, messages.at(-1).content]).toEqual(['It is 3.', `${remark.text}\n\nIt is 3.`]);
    expect(refusals).toEqual([]);
    const { input, store } = requests[2].body;
    expect(input.map((item) => item.phase ?? item.type ?? item.role).join()).toBe(
      'user,reasoning,commentary,function_call,function_call_output,reasoning,commentary,final_answer,user',
    );
    expect([store, input.filter(({ id }) => id)]).toEqual([false, []]);
  });

  it('has typed output read from the final part alone', async () => {
    const { model } = await strictProvider('responses', [[remark, { text: '{"sum": 3}', phase: 'final_answer' }]]);
    const turn = threadOf({ model, output: z.object({ sum: z.number() }) });
    expect((await turn('Add.')).output).toEqual({ sum: 3 });
  });
});

describe.each(PROVIDER_NAMES)('over %s', (name) => {
  it('sends no blank text back', async () => {
    const { model, requests, refusals } = await strictProvider(name, [['\n\n', add], 'It is 3.']);
    const turn = threadOf({ model, instructions: ' ' });
    const blank = { role: 'assistant', content: '\n\n', reasoning: [{ text: 'Hm.' }] };
    await turn({ messages: [...say('Hi.').messages, blank, ...say(' ').messages, ...say('Add.').messages] });
    expect(refusals).toEqual([]);
    expect(told(requests[1]).join(' ').replace('user: Add', 'Add')).toBe('user: Hi. Add. assistant: [add] tool: 3');
  });

  it('sends text files as text, and a note for each file that is refused, at this turn and later ones', async () => {
    const { model, requests, refusals } = await strictProvider(name, ['Seen.']);
    const turn = threadOf({ model });
    const media = [
      { mediaType: 'text/csv', data: bytes('a,b\n1,2') },
      { mediaType: 'application/vnd.ms-excel', data: btoa('c;d'), filename: 'windows.csv' },
      { mediaType: 'application/vnd.ms-excel', data: bytes('\xd0\xcf\x11\xe0\0'), filename: 'old.xls' },
      { mediaType: 'image/png', data: bytes('broken'), filename: 'broken.png' },
      png,
    ];
    await turn(say('Look.', { media }));
    const refused = refusals.length;
    const { messages } = await turn(say('And this.', { media: [png] }));

    const [first, , second] = requests[1].messages;
    expect(first.text).toMatch(/a,b\n1,2.*c;d.*"old.xls".*left out.*"broken.png".*left out.* <image\/png>$/s);
    expect([requests[0].messages[0], second.text]).toEqual([first, 'And this. <image/png>']);
    expect(refusals).toHaveLength(refused);
    expect(messages[0].media).toEqual(media);
  });

  it('sends a conversation that the first release stored', async () => {
    const { model, requests, refusals } = await strictProvider(name, [[add], 'It is 3.']);
    const call = (id: string, providerOptions: object) => ({ id, name: 'add', input: {}, providerOptions });
    const stored = [
      { role: 'user', content: 'Add.' },
      {
        role: 'assistant',
        content: '',
        reasoning: [{ text: '', providerOptions: { openai: { itemId: 'rs_1', reasoningEncryptedContent: null } } }],
        toolCalls: [call('a', { openai: { itemId: 'fc_1' } })],
      },
      { role: 'tool', content: '', toolCallId: 'a', toolStatus: 'failed' },
      {
        role: 'assistant',
        content: 'Once more.',
        reasoning: [{ text: 'Hm.', providerOptions: { anthropic: { signature: 'stale' } } }],
        toolCalls: [call('b', { compatible: { thoughtSignature: 'stale' } })],
      },
    ];
    const turn = threadOf({ model });
    expect((await turn({ messages: [...stored, ...say('Well?').messages] })).answer).toBe('It is 3.');
    expect(requests[1].messages.map(({ role }) => role).join()).toBe(
      'user,assistant,tool,assistant,tool,user,assistant,tool',
    );
    expect(refusals).toHaveLength(name === 'anthropic' ? 1 : 0);
  });

  it("shows the model the images in a tool's result, and goes on without one that is refused", async () => {
    const { model, requests } = await strictProvider(name, [[{ call: 'add', input: { a: 0, b: 0 } }, add], 'Seen.']);
    const execute = ({ a, b }) => withMedia(a + b, [a === 0 ? png : { ...png, data: bytes('broken') }]);
    const turn = threadOf({ model, tools: [adder({ execute })] });
    const { answer, messages } = await turn('Draw.');

    expect([answer, messages[2]]).toMatchObject(['Seen.', { content: '0', media: [png] }]);
    const note = expect.stringMatching(/^tool: 3\s+\[A file .* left out/);
    expect(told(requests[1]).slice(2)).toEqual(
      name === 'anthropic' || name === 'responses'
        ? ['tool: 0 <image/png>', note]
        : ['tool: 0', note, expect.stringMatching(/^user: .*"add".* <image\/png>$/)],
    );
  });

  it('forces a call only until one has been made for the request', async () => {
    const forces = ({ body }) => JSON.stringify(body.tool_choice).includes('add');
    const mock = await strictProvider(name, (request) => (forces(request) ? [add] : 'It is 3.'));
    // The newest Claude models take no forced choice.
    const model = name === 'anthropic' ? Object.assign(mock.model, { modelId: 'claude-sonnet-4-5' }) : mock.model;
    const turn = threadOf({ model: { model, toolChoice: { type: 'tool', toolName: 'add' } } });
    await turn('Add.');
    await turn('Again.');
    expect(mock.requests.map(forces)).toEqual([true, false, true, false]);
  });
});

describe('a tool that the provider runs', () => {
  const searches = { anthropic: anthropic.tools.webSearch_20250305(), responses: openai.tools.webSearch() };

  it.each(['anthropic', 'responses'] as const)(
    'is left to %s, and goes back only to a model that has it',
    async (name) => {
      const { model, requests, refusals } = await strictProvider(name, [
        ['I will look.', { search: 'rain' }, 'It rains.'],
        'Yes.',
      ]);
      let providerTools: object = { web_search: searches[name] };
      const turn = threadOf({ model: { model: () => ({ model, providerTools }) } });
      const { answer, messages } = await turn('Weather?');
      await turn('Sure?');
      providerTools = {};
      await turn('Quite sure?');

      expect([answer, messages.length, refusals]).toEqual(['It rains.', 2, []]);
      expect(requests.map(({ tools }) => tools.join())).toEqual(['add,web_search', 'add,web_search', 'add']);
      expect(requests.slice(1).map(({ messages }) => messages[1].text)).toEqual([
        'I will look. [web_search] It rains.',
        'I will look. It rains.',
      ]);
    },
  );

  it('goes on when Anthropic pauses it', async () => {
    const { model, refusals } = await strictProvider('anthropic', [
      { parts: [{ thinking: 'Hm.' }, { search: 'rain' }], finish: 'pause' },
      [{ thinking: 'So.' }, 'It rains.'],
    ]);
    const turn = threadOf({ model: { model, providerTools: { web_search: searches.anthropic } } });
    expect((await turn('Weather?')).answer).toBe('It rains.');
    await turn('Sure?');
    expect(refusals).toEqual([]);
  });
});

it("marks the instructions and the end of each turn's prompt for Claude's cache, unless told not to", async () => {
  const { model, requests } = await strictProvider('anthropic', [[add], 'It is 3.']);
  let promptCache = true;
  const turn = threadOf({ model: { model: () => ({ model, promptCache }) }, instructions: 'Be brief.' });
  await turn('Add.');
  promptCache = false;
  await turn('Sure?');
  const marked = ({ body }) =>
    [...body.system, ...body.messages.flatMap(({ content }) => content)]
      .filter((block) => block.cache_control)
      .map((block) => block.text ?? block.content);
  expect(requests.map(marked)).toEqual([['Be brief.', 'Add.'], ['Be brief.', '3'], []]);
});

describe('one call', () => {
  async function call(model, prompt: unknown = 'Hi.') {
    const ctx = { signal: new AbortController().signal, emit() {}, addUsage: vi.fn(), annotate() {} };
    const answer = await callModel(ctx, { model, prompt });
    return { answer, usage: ctx.addUsage.mock.calls[0][0] };
  }

  it.each(PROVIDER_NAMES)('counts and prices cached and reasoning tokens over %s', async (name) => {
    const cacheWrite = name === 'anthropic' ? 50_000 : 0;
    const usage = { input: 1e6, cacheRead: 900_000, cacheWrite, output: 1000, reasoning: 400 };
    const { model } = await strictProvider(name, [{ parts: ['Hello.'], usage }]);
    const priced = await call({ model, price: { input: 2, output: 10, cacheRead: 0.2, cacheWrite: 4 } });
    expect(priced.usage).toEqual({
      modelCalls: 1,
      inputTokens: 1e6,
      cacheReadTokens: 900_000,
      cacheWriteTokens: cacheWrite || undefined,
      outputTokens: 1000,
      reasoningTokens: 400,
      cost: expect.closeTo(cacheWrite ? 0.49 : 0.39, 8),
    });
    expect((await call({ model, price: { input: 2, output: 10 } })).usage.cost).toBeCloseTo(2.01, 8);
  });

  it('sends the settings for sampling', async () => {
    const [chat, claude] = [await strictProvider('chat', ['Hello.']), await strictProvider('anthropic', ['Hello.'])];
    const sampling = { topP: 0.9, presencePenalty: -1, frequencyPenalty: 0.5, seed: 7, stopSequences: ['END'] };
    await call({ model: chat.model, ...sampling });
    await call({ model: Object.assign(claude.model, { modelId: 'claude-sonnet-4-5' }), topK: 5 });
    expect([chat.requests[0].body, claude.requests[0].body]).toMatchObject([
      { top_p: 0.9, presence_penalty: -1, frequency_penalty: 0.5, seed: 7, stop: ['END'] },
      { top_k: 5 },
    ]);
  });

  it.each([
    [{ topP: 2 }, '"topP" must be a number from 0 to 1'],
    [{ toolChoice: 'add' }, '"toolChoice" must be'],
    [{ providerTools: { add: adder() } }, 'tools that the provider runs'],
    [{ providerTools: { find: openai.tools.webSearch() }, toolChoice: { type: 'tool', toolName: 'fnd' } }, '"find"'],
  ])('refuses the setting in case %#', async (settings, words) => {
    const { model } = await strictProvider('responses', ['Hello.']);
    await expect(call({ model, ...settings })).rejects.toThrow(words);
  });

  it("fails sooner than answer without the last message's file", async () => {
    const { model } = await strictProvider('anthropic', ['Seen.']);
    const { messages } = say('Look.', { media: [{ ...png, data: bytes('broken') }] });
    await expect(call(model, messages)).rejects.toMatchObject({ code: 'MODEL_REFUSED' });
    expect((await call(model, [...messages, ...say('Never mind.').messages])).answer).toBe('Seen.');
  });

  it("may end with an assistant's message, where the model takes that", async () => {
    const prompt = [...say('Count.').messages, { role: 'assistant', content: 'One,' }];
    const [chat, claude] = [await strictProvider('chat', ['two.']), await strictProvider('anthropic', ['two.'])];
    for (const { model } of [chat, claude]) await call(model, prompt);
    expect([chat, claude].map(({ requests }) => told(requests[0]).at(-1))).toEqual(['assistant: One,', 'user: Go on.']);
  });

  it('stops at a refusal that leaving things out does not mend, with the words of the provider', async () => {
    const { model, requests } = await strictProvider('gemini', [
      { status: 400, message: 'No image, no thought_signature.' },
    ]);
    const prompt = [...say('Look.', { media: [png, png] }).messages, ...say('Well?').messages];
    await expect(call(model, prompt)).rejects.toThrow('No image, no thought_signature.');
    expect(requests).toHaveLength(5);
  });
});

it('sends a reply as it stands once a hook has edited its text', async () => {
  const parts = [
    { text: 'The PIN is 1234.', phase: 'commentary' },
    { text: 'Done.', phase: 'final_answer' },
  ] as const;
  const { model, requests } = await strictProvider('responses', [parts]);
  const afterModel = (response) => ({ ...response, text: response.text.replace('1234', '[hidden]') });
  const turn = threadOf({ model, hooks: [{ afterModel }] });
  await turn('Go.');
  expect(
    JSON.stringify([
      (await turn('Again.')).messages.map(({ id: _id, parentId: _to, ...rest }) => rest),
      requests[1].body,
    ]),
  ).not.toContain('1234');
  expect(told(requests[1])[1]).toBe('assistant: The PIN is [hidden].\n\nDone.');
});

it.each([
  [404, 'Seen.', 'user: Look.\n\n[A file'],
  [503, 'MODEL_UNAVAILABLE', 'user: Look. <application/pdf>'],
])('goes on past a file whose URL answers %i', async (statusCode, firstTurn, onceItIsBack) => {
  const { model, requests } = await strictProvider('chat', ['Seen.']);
  const url = 'https://files.invalid/a.pdf';
  let isDown = true;
  // The SDK fetches nothing from loopback. So the model takes the URL itself, and fails as the SDK's download does.
  const doStream = (call) => {
    const files = call.prompt.flatMap(({ content }) => content.filter(({ type }) => type === 'file'));
    if (files.length > 0 && isDown) throw new DownloadError({ url, statusCode });
    for (const file of files) Object.assign(file, pdf);
    return model.doStream(call);
  };
  const { specificationVersion, provider, modelId } = model;
  const fetching = { specificationVersion, provider, modelId, supportedUrls: { '*': [/./] }, doStream };
  const pdf = { data: specificationVersion === 'v3' ? bytes('%PDF') : { type: 'data', data: bytes('%PDF') } };
  const agent = createAgent({ name: 'reader', model: fetching, retry: { maximumAttempts: 1 } });

  const first = await runAgent(agent, say('Look.', { media: [{ mediaType: 'application/pdf', data: url }] }));
  const second = await runAgent(agent, adding(first.state, 'Well?'));
  isDown = false;
  await runAgent(agent, adding(second.state, 'And now?'));
  expect([first.error?.code ?? first.state.answer, second.state.answer]).toEqual([firstTurn, 'Seen.']);
  expect(told(requests.at(-1))[0]).toContain(onceItIsBack);
});
