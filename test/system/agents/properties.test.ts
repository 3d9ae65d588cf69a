// Whatever happens in earlier turns, the next plain message is answered, and nothing that the agent knew is lost. The
// providers are mocks that refuse what the real ones refuse. What the agent knows is marked by words such as `fact12`.
import { append } from 'perdure';
import { createAgent, tool, withMedia } from 'perdure/agents';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { adding, runAgent } from '../../support/agent-loop.ts';
import { seeded } from '../../support/random.ts';
import { PROVIDER_NAMES, type Reply, type Request, strictProvider } from '../../support/strict/provider.ts';

const SEEDS = 12;
const CONTEXT_LENGTH = 9000;
const HISTORIES = [
  undefined,
  { maxTokens: 300, summarize: true },
  { maxTokens: 50_000, summarize: true },
  { maxMessages: 3, summarize: true },
  { maxMessages: 4 },
  { maxTokens: 200 },
];

const factsIn = (text: string): string[] => [...new Set(text.match(/fact\d+\b/g))];
const textOf = ({ system, messages }: Request): string => [system, ...messages.map(({ text }) => text)].join('\n');
const filler = (length: number): string => 'and so on 😀 '.repeat(length / 13);
const bytes = (text: string) => new Uint8Array(Buffer.from(text, 'latin1'));

/** The odd things that a user, a tool and a model do. */
function oddities(random: ReturnType<typeof seeded>) {
  let count = 0;
  const fact = (): string => `fact${++count}`;
  const oneOf = <T>(...makers: (() => T)[]): T => random.pick(makers)();
  const file = (mediaType: string, text: string) => ({ media: [{ mediaType, data: bytes(text), filename: 'file' }] });
  const call = () =>
    oneOf<object>(
      () => ({ call: 'get' }),
      () => ({ call: 'get', input: { note: fact() } }),
      () => ({ call: 'get', id: random.pick(['same', 'functions.get:0']) }),
      () => ({ call: 'get', input: random.pick(['{"note": "cut', '[1]', '{note: 7}']) }),
      () => ({ call: random.pick(['no such!', 'read_result']) }),
    );
  const circle = (value) => Object.assign(value, { self: value });
  return {
    message: () =>
      oneOf<object>(
        () => ({ content: fact() }),
        () => ({ content: `${fact()} \ud83d` }),
        () => ({ content: random.pick(['', ' \n']) }),
        () => ({ content: `${fact()} ${filler(random.pick([3000, 20_000]))} ${fact()}` }),
        () => ({ content: '', ...file(random.pick(['text/csv', 'application/vnd.ms-excel']), `a,b\n${fact()},2`) }),
        () => ({ content: fact(), ...file('text/plain', `${'word '.repeat(3000)}${fact()}`) }),
        () => ({ content: fact(), ...file('application/vnd.ms-excel', '\xd0\xcf\x11\xe0\0') }),
        () => ({ content: fact(), ...file('image/png', random.pick(['\x89PNG', 'broken'])) }),
      ),
    result: () =>
      oneOf<unknown>(
        fact,
        () => `${fact()} ${filler(40_000)}`,
        () => withMedia(fact(), file('image/png', random.pick(['\x89PNG', 'broken'])).media),
        () => withMedia('', file('text/csv', `${fact()} ${'word '.repeat(5000)}`).media),
        () => circle({ fact: fact(), big: 1n }),
        () => random.pick(['', undefined, null, '\ud83d']),
        () => Promise.reject(new Error(random.pick(['', 'down']))),
      ),
    reply: () =>
      oneOf<Reply>(
        fact,
        () => [{ thinking: 'Hm.' }, fact()],
        () => [{ thinking: 'Hm.' }, call()] as Reply,
        () => [{ thinking: 'Hm.' }, random.pick(['\n\n', fact()]), call(), { thinking: 'And.' }, call()] as Reply,
        () => [call(), ...random.times(4, call)] as Reply,
        () => [{ call: 'get', input: { note: `${fact()} ${filler(12_000)}` } }],
        () => [
          { text: 'Checking.', phase: 'commentary' },
          { text: fact(), phase: 'final_answer' },
        ],
        () => random.pick<Reply>(['\n\n', [], [{ thinking: 'Hm.' }], '<think>Hm']),
        () =>
          ({
            parts: [{ thinking: 'Hm.' }, ...random.times(1, () => oneOf<unknown>(fact, call))],
            finish: 'length',
          }) as Reply,
        () => `${fact()} ${filler(12_000)}`,
        () =>
          random.pick<Reply>([
            { status: 500, message: 'Down.' },
            { status: 400, message: 'No.' },
            { parts: ['Well'], finish: 'filter' },
            { parts: ['It broke off here'], fault: { events: 2, how: 'end' } },
          ]),
      ),
  };
}

test.each(Array.from({ length: SEEDS }, (_, seed) => [seed, PROVIDER_NAMES[seed % PROVIDER_NAMES.length]] as const))(
  'no turn ruins a thread or loses what it knew: seed %i, on %s',
  async (seed, provider) => {
    const random = seeded(seed);
    const odd = oddities(random);
    let plain = false;
    const script = (request: Request): Reply => {
      if (!request.system.startsWith('Summarise')) return plain ? 'Here.' : odd.reply();
      const summary = `Known: ${factsIn(textOf(request)).join(' ')} .`;
      if (plain || random.chance(0.7)) return summary;
      return random.pick<Reply>([
        ' ',
        `${summary} ${filler(30_000)}`,
        `<think>Hm.</think>${summary}`,
        { status: 500, message: 'Down.' },
      ]);
    };
    const { model, requests } = await strictProvider(provider, script, { contextLength: CONTEXT_LENGTH });
    let ran = 0;
    const get = tool({
      name: 'get',
      description: 'Gets.',
      input: z.object({ note: z.string().optional() }),
      state: { runs: append(z.number()) },
      sequential: random.chance(0.3),
      async execute(_input, ctx) {
        ctx.update({ runs: [ran + 1] });
        const result = await odd.result();
        ran++;
        return result;
      },
    });
    const history = random.pick(HISTORIES);
    const agent = createAgent({
      name: 'agent',
      model,
      tools: [get],
      history,
      instructions: random.pick([undefined, ({ runs }) => `The tool has run ${runs.length} times.`]),
      onTruncated: random.pick(['keep', 'fail', 'continue']),
      budget: { turns: 4 },
    });

    let state = { messages: [], runs: [], answer: undefined };
    for (let turn = 1; turn <= 6; turn++) {
      plain = turn === 6 || (!plain && random.chance(0.25));
      const { content, ...more } = plain ? { content: 'Well?' } : (odd.message() as { content: string });
      const before = state.messages;
      const given = adding(state, content, { id: `turn-${turn}`, ...more });
      const ending = await runAgent(agent, given, (node) => !plain && node !== 'start' && random.chance(0.06));
      state = ending.state;

      const ids = new Set(before.map(({ id }) => id));
      expect(state.messages.filter(({ id }) => ids.has(id))).toEqual(before);
      expect(state.runs).toEqual(Array.from({ length: ran }, (_, index) => index + 1));
      if (!plain) continue;
      expect(ending.error).toBeUndefined();
      expect(state.answer).toBe('Here.');
      expect(requests.at(-1).messages.at(-1)).toEqual({ role: 'user', text: expect.stringContaining('Well?') });
      if (history && !history.summarize) continue;
      const known = state.messages.flatMap(({ content, toolCalls = [], media = [] }) => [
        content,
        JSON.stringify(toolCalls.map(({ input }) => input)),
        ...media.map(({ data }) => Buffer.from(data).toString()),
      ]);
      const sent = new Set(factsIn(JSON.stringify(requests.at(-1).body).replaceAll('\\n', ' ')));
      expect(factsIn(known.join('\n')).filter((fact) => !sent.has(fact))).toEqual([]);
    }
  },
);
