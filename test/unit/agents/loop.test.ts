import { APICallError } from 'ai';
import { agentNode, createAgent, tool, withMedia } from 'perdure/agents';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { adding, runAgent } from '../../support/agent-loop.ts';
import { calls, lines, say } from '../../support/agents.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const run = (options, state = say('Go.')) => runAgent(createAgent({ name: 'agent', ...options }), state);
const giving = (execute, more = {}) =>
  tool({ name: 'get', description: 'Gets.', input: z.object({}), execute, ...more });
const textOf = ({ prompt }) => lines(prompt).join('\n');
const isSummary = ({ prompt }) => prompt[0].role === 'system' && prompt[0].content.startsWith('Summarise');
const factsIn = (text: string) => [...new Set(text.match(/fact\d+/g))];

/** A model that refuses a prompt of over `most` characters, and whose summaries keep the facts. */
const small = (most: number, script) =>
  scriptedModel((request) => {
    if (textOf(request).length > most)
      return new APICallError({ message: 'prompt is too long', url: '', requestBodyValues: {}, statusCode: 400 });
    return isSummary(request) ? `Known: ${factsIn(textOf(request)).join(' ')}` : script(request);
  });

/** A model whose replies that end in `…` stop at the output limit. */
function limited(replies: string[]) {
  const model = scriptedModel(replies.map((text) => text.replace(/…$/, '')));
  async function doStream(request) {
    const { stream } = await model.doStream(request);
    const finishReason = { unified: 'length', raw: 'length' };
    const cut = replies[model.requests.length - 1].endsWith('…');
    const transform = (part, out) => out.enqueue(cut && part.type === 'finish' ? { ...part, finishReason } : part);
    return { stream: stream.pipeThrough(new TransformStream({ transform })) };
  }
  return { ...model, doStream };
}

describe('a huge result', () => {
  const huge = Array.from({ length: 5000 }, (_, n) => `${n}😀`).join(' ');

  test('is cut for the model, which can page through all of it, and is whole in the state', async () => {
    const pages = [];
    const model = small(6000, ({ prompt }) => {
      const { output } = prompt.at(-1).content[0];
      if (!output) return calls(['get', {}]);
      const [page, note] = output.value.split('\n[Cut');
      pages.push(page);
      return note ? calls(['read_result', JSON.parse(/\{.*\}/.exec(note)[0])]) : 'Read.';
    });
    const options = { model, tools: [giving(() => huge)], history: { maxTokens: 1000 }, budget: { turns: 30 } };
    const { state } = await run(options);
    expect(state.answer).toBe('Read.');
    expect(pages.join('')).toBe(huge);
    expect(state.messages[2].content).toBe(huge);
    expect(model.requests.slice(0, 2).map(({ tools }) => tools.length)).toEqual([1, 2]);
  });

  test('does not ruin later turns, and no summary grows past its bound', async () => {
    const model = scriptedModel((request) => {
      if (isSummary(request)) return 'x'.repeat(9000);
      return request.prompt.at(-1).role === 'user' ? calls(['get', {}]) : 'Done.';
    });
    const options = { model, tools: [giving(() => huge)], history: { maxTokens: 1000, summarize: true } };
    let state = {};
    for (const turn of [1, 2, 3, 4]) {
      ({ state } = await run(options, adding(state, `Turn ${turn}.`)));
      expect(state.answer).toBe('Done.');
    }
    expect(model.requests.some(isSummary)).toBe(true);
    expect(Math.max(...model.requests.map((request) => textOf(request).length))).toBeLessThan(7000);
  });

  test("is read by a tool whose name gives way to the agent's own, and which says what it cannot find", async () => {
    const model = scriptedModel([calls(['read_result', {}]), calls(['read_result_', { id: 'no', from: 0 }]), 'Oh.']);
    const tools = [giving(() => huge, { name: 'read_result' })];
    const { state } = await run({ model, tools, history: { maxResultTokens: 200 } });
    expect(textOf(model.requests[1])).toContain('call read_result_ with');
    expect(lines(state.messages)[4]).toMatch(/^tool \(failed\): There is no result "no"/);
  });
});

describe('an overflow', () => {
  const long = {
    messages: Array.from({ length: 41 }, (_, n) => ({
      role: n % 2 ? 'assistant' : 'user',
      content: `fact${n} ${'and so on '.repeat(50)}`,
    })),
  };
  const recall = (request) => String(factsIn(textOf(request)).length);

  test('is summarized in pieces that the model takes, and tried again', async () => {
    const { state } = await run({ model: small(4000, recall) }, long);
    expect(state.answer).toBe('41');
    expect(state.messages).toHaveLength(42);
    expect(state.agentSummary.text).toContain('fact0 ');
  });

  test('only drops messages where the agent says so, and leaves the whole to a fallback', async () => {
    const model = small(4000, recall);
    expect(Number((await run({ model, history: { maxMessages: 100 } }, long)).state.answer)).toBeLessThan(9);
    expect(model.requests.some(isSummary)).toBe(false);
    const { state } = await run({ model, fallbackModels: [small(1e6, recall)] }, long);
    expect([state.answer, state.agentSummary]).toEqual(['41', undefined]);
  });

  test('of the request itself fails that turn only', async () => {
    const options = { model: small(4000, recall) };
    const { state, error } = await run(options, say(`fact1 ${'word '.repeat(3000)} fact2`));
    expect(error).toMatchObject({ code: 'CONTEXT_OVERFLOW', message: expect.stringContaining('request alone') });
    expect((await run(options, adding(state, 'Well?'))).state.answer).toBe('2');
  });

  test('of the summary itself has that summarized', async () => {
    const agentSummary = { text: `fact1 ${'word '.repeat(2000)} fact2`, upTo: 'last' };
    const { state } = await run({ model: small(4000, recall) }, { ...say('Well?', { id: 'last' }), agentSummary });
    expect([state.answer, state.agentSummary.text]).toEqual(['2', 'Known: fact1 fact2']);
  });

  test('an empty summary is not taken', async () => {
    const { state, error } = await run(
      { model: scriptedModel([' ']), history: { maxMessages: 2, summarize: true } },
      long,
    );
    expect(error).toMatchObject({ code: 'INVALID_OUTPUT', retryable: true });
    expect(state.agentSummary).toBeUndefined();
  });
});

describe('the output limit', () => {
  test('is told in the result, until the next answer', async () => {
    const model = limited(['The refund is 1…', 'Yes.']);
    const { state } = await run({ model });
    expect(state).toMatchObject({ answer: 'The refund is 1', truncated: true });
    expect((await run({ model }, adding(state, 'Sure?'))).state).not.toHaveProperty('truncated');
  });

  test("leaves alone a parent's own key of that name", async () => {
    for (const truncated of [true, 7])
      expect((await run({ model: limited(['Yes.']) }, { ...say('Go.'), truncated })).state).toMatchObject({
        answer: 'Yes.',
        truncated,
      });
  });

  test('can fail the request, or have the model go on', async () => {
    expect((await run({ model: limited(['It is 1…']), onTruncated: 'fail' })).error.code).toBe('OUTPUT_TRUNCATED');
    const { state } = await run({ model: limited(['It is 1…', '20…', ' euros.']), onTruncated: 'continue' });
    expect([state.answer, state.truncated]).toEqual(['It is 120 euros.', undefined]);
    expect(agentNode({}).output(state, {}).messages).toMatchObject([{ content: 'It is 120 euros.' }]);
  });

  test('never lets a draft pass for the typed output', async () => {
    const model = limited(['Perhaps {"refund": true}. No: {"refund": fa…', '{"refund": false}']);
    expect((await run({ model, output: z.object({ refund: z.boolean() }) })).state.output).toEqual({ refund: false });
  });

  test.each([
    [['', 'Here.'], undefined],
    [['<think>Hm…', 'Here.'], undefined],
    [['\n\n', ''], 'INVALID_OUTPUT'],
    [['…', '…'], 'OUTPUT_TRUNCATED'],
  ])('an empty answer is asked for once more: %j', async (replies, code) => {
    const { state, error } = await run({ model: limited(replies) });
    expect([state.answer, error?.code]).toEqual([code ? undefined : 'Here.', code]);
  });
});

test.each([
  ['<think>Perhaps {"refund": true}…</think>{"refund": false}', 1],
  ['Perhaps {"refund": true}, or [else\n</think>\n{"refund": false}', 1],
  ['{"refund": false, "why": "it says </think> {}"}', 1],
  ['```json\n{"refund": false}\n```\nThat is, {refund: false}.', 1],
  ['<think>Surely {"refund": true}', 2],
  ['Either {"refund": true} or {"refund": false}.', 2],
])('the typed output of %j is not misread', async (reply, turns) => {
  const model = scriptedModel([reply, '{"refund": false}']);
  const { state } = await run({ model, output: z.object({ refund: z.boolean() }) });
  expect([state.output, model.requests.length]).toEqual([{ refund: false }, turns]);
});

describe('whatever a tool returns', () => {
  const circle: Record<string, unknown> = { paid: true };
  circle.self = circle;
  const fail = () => {
    throw new Error('closed');
  };
  const resultOf = async (value, more = {}) => {
    const model = scriptedModel([calls(['get', {}]), 'Done.']);
    return lines((await run({ model, tools: [giving(() => value, more)] })).state.messages)[2];
  };

  test.each([
    [circle, '{"paid":true,"self":"[a circular reference]"}'],
    [
      Object.defineProperty({ a: 1 }, 'b', { get: fail, enumerable: true }),
      '{"a":1,"b":"[could not be read: closed]"}',
    ],
    [{ toJSON: fail }, '[could not be read: closed]'],
    [new Map([['at', new URL('https://example.com/')]]), '{"at":"https://example.com/"}'],
    [{ id: 7n, tag: Symbol('tag'), close: fail }, '{"id":"7"}'],
    [new RangeError('too far'), '{"name":"RangeError","message":"too far"}'],
  ])('the model is told what can be told of it: %#', async (value, told) => {
    expect(await resultOf(value)).toBe(`tool: ${told}`);
  });

  test('one that is too deep, or too large for a run with no blob store, is kept in part', async () => {
    expect(await resultOf(JSON.parse(`${'['.repeat(900)}${']'.repeat(900)}`))).toContain('[nested too deep]');
    const told = await resultOf('語'.repeat(1_000_000));
    expect(told).toMatch(/^tool: \[The tool ran\. Its result of 1000000 characters was too large/);
    expect(Buffer.byteLength(told)).toBeLessThan(600_000);
    const shot = withMedia('Taken.', [{ mediaType: 'image/png', data: new Uint8Array(3_000_000) }]);
    expect(await resultOf(shot)).toBe('tool: [The tool ran. The files in its result were too large to store.]\nTaken.');
  });

  test.each([{ output: z.number() }, { output: z.string().transform(fail) }, { checks: { open: fail } }])(
    'one that is refused is withheld, and the model is told that the tool ran: %#',
    async (more) => {
      const told = await resultOf('private', more);
      expect(told).toMatch(/^tool \(failed\): The tool ran/);
      expect(told).not.toContain('private');
      await expect(giving(() => 'private', more).call({})).rejects.toMatchObject({ retryable: false });
    },
  );
});
