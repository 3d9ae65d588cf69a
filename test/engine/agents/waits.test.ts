import { setTimeout as sleep } from 'node:timers/promises';
import { defineSignal } from 'perdure';
import { createAgent } from 'perdure/agents';
import { createTeam, pipeline, toolStep } from 'perdure/compose';
import { cache, circuitBreaker, concurrencyLimit, logging, metrics, rateLimit } from 'perdure/middleware';
import { runNode, testStore } from 'perdure/testing';
import { Registry } from 'prom-client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { adder, calls, say } from '../../support/agents.ts';
import { aborted, collect, useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';
import { oneNode, tally } from '../runs/durable.ts';

const cluster = useCluster();
const paid = defineSignal('paid', z.number());
const askNumber = (ctx) => ctx.ask('more', { prompt: 'How much more?', answer: z.number() });

/** An agent that calls its tool once, and answers with the result. */
const agentWith = (tool, more = {}) =>
  createAgent({
    name: 'agent',
    tools: [tool],
    model: scriptedModel(({ prompt }) => prompt.at(-1).content[0].output?.value ?? calls(['add', { a: 1, b: 2 }])),
    ...more,
  });

async function start(graph, input = say('Go'), more = []) {
  const { client } = await cluster.serve([graph, ...more]);
  return client.start(graph, input);
}
const answer = async (run, value) => run.answer((await run.nextQuestion()).id, value);

describe('a tool', () => {
  test('takes steps and every kind of wait under a time budget, and no hook sees a suspension', async () => {
    const { counts, count } = tally();
    const double = oneNode((_ctx, state) => 2 * state.in, { name: 'double' });
    const seen = new Set();
    const tool = adder({
      timeout: '2s',
      retry: { maximumAttempts: 1 },
      async execute({ a, b }, ctx) {
        seen.add(`${a} ${b}`);
        const sum = await ctx.step('add', () => count('step', a + b));
        await ctx.sleep('nap', 2100);
        const total = sum + (await askNumber(ctx)) + (await ctx.waitFor(paid));
        return (await ctx.call(double, { in: total })).out;
      },
    });
    async function aroundTool({ input }, next) {
      try {
        return await next({ ...input, a: 10 });
      } catch {
        return count('caught', 'swallowed');
      } finally {
        count('finally');
      }
    }
    const run = await start(agentWith(tool, { hooks: [{ aroundTool }], budget: { time: '1h' } }), say('Go'), [double]);
    await expect(answer(run, 'many')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
    await answer(run, 3);
    await run.signal(paid, 5);
    expect((await run.result()).answer).toBe('40');
    expect([counts, [...seen]]).toEqual([{ step: 1, finally: 1 }, ['10 2']]);

    const told = (await collect(run.events())).flatMap(({ type, data, question }) =>
      type === 'question' ? question.node : data?.type === 'tool-result' ? data.status : [],
    );
    expect(told).toEqual(['tool:add', 'done']);
  });

  test('leaves no timer of its time budget behind when it waits', async () => {
    const timers = [vi.spyOn(globalThis, 'setTimeout'), vi.spyOn(globalThis, 'clearTimeout')];
    onTestFinished(() => timers.forEach((spy) => void spy.mockRestore()));
    const agent = agentWith(adder({ execute: (_input, ctx) => askNumber(ctx) }));
    const call = { name: 'add', id: '1', input: { a: 1, b: 2 }, allowance: { time: Date.now() + 3_600_000 } };
    await runNode(agent, 'tool:add', call, { state: {}, answers: { more: 1 } });
    const [set, cleared] = timers.map(({ mock }) => mock);
    const long = set.results.filter((_result, index) => set.calls[index][1] > 3_000_000);
    expect(long.map(({ value }) => cleared.calls.some(([timer]) => timer === value))).toEqual([true, true]);
  });

  test('is stopped by the time budget inside a step, and when it wakes too late', async () => {
    const { counts, count } = tally();
    const outcomeOf = async (execute) => {
      const call = { name: 'add', id: '1', input: { a: 1, b: 2 }, allowance: { time: Date.now() + 300 } };
      const answers = { more: () => sleep(350, 1) };
      const { update } = await runNode(agentWith(adder({ execute })), 'tool:add', call, { state: {}, answers });
      return update.messages[0].content;
    };
    expect(await outcomeOf((_input, ctx) => ctx.step('hang', ({ signal }) => aborted(signal)))).toContain('"time"');
    expect(await outcomeOf(async (_input, ctx) => count('late', await askNumber(ctx)))).toContain('"time"');
    expect(counts).toEqual({});
  });

  test('runs its steps outside a run, where a wait says what it needs', async () => {
    const stepping = adder({ execute: ({ a, b }, ctx) => ctx.step('add', () => a + b) });
    expect(await stepping.call({ a: 1, b: 2 })).toBe(3);
    await expect(adder({ execute: (_input, ctx) => askNumber(ctx) }).call({ a: 1, b: 2 })).rejects.toThrow(
      'needs a run',
    );
  });
});

test("a team's members ask from a tool and from a skill", async () => {
  const skill = { name: 'ask', description: 'Asks.', run: async (_state, ctx) => `${await askNumber(ctx)} more` };
  const members = [
    agentWith(adder({ execute: (_input, ctx) => askNumber(ctx) }), { description: 'Adds.' }),
    createAgent({ name: 'skilled', description: 'Asks.', skills: [skill] }),
  ];
  const run = await start(createTeam({ name: 'team', strategy: 'sequential', members, budget: { time: '1h' } }));
  await answer(run, 1);
  await answer(run, 2);
  expect((await run.result()).contributions.map((one) => one.answer)).toEqual(['1', '2 more']);
});

test("a pipeline's steps wait, and so does a tool that is one", async () => {
  const { counts, count } = tally();
  const asking = adder({
    execute: async ({ a }, ctx) => (await ctx.step('a', () => count('a', a))) + (await askNumber(ctx)),
  });
  const steps = pipeline('steps', z.number())
    .step('paid', async (n, ctx) => n + (await ctx.waitFor(paid)))
    .step(
      'tool',
      toolStep(asking, (a) => ({ a, b: 0 })),
    )
    .compile();
  const run = await start(steps, 1);
  await run.signal(paid, 10);
  await answer(run, 100);
  expect([await run.result(), counts]).toEqual([111, { a: 1 }]);
});

test('code that reads ctx.step as a number is given one', async () => {
  const types = {};
  const note = (where, step, value) => {
    types[where] = typeof step;
    return value;
  };
  const stepOf = (given) => ({ step: given.step });
  const tool = adder({
    needsApproval: (_input, ctx) => note('needsApproval', ctx.step, false),
    guard: (_input, ctx) => note('guard', ctx.step, true),
    execute: (_input, ctx) => note('execute', ctx.step, 1),
  });
  const agent = agentWith(tool, {
    budget: { time: '1h' },
    instructions: (_state, ctx) => note('instructions', ctx.step, 'Add.'),
    stopWhen: (_state, ctx) => note('stopWhen', ctx.step, false),
    hooks: [{ beforeModel: (_request, ctx) => note('beforeModel', ctx.step) }],
  });
  const steps = pipeline('steps', z.string())
    .step('own', (text, ctx) => note('step', ctx.step, text))
    .step('agent', agent)
    .step('indirect', agentWith(adder({ execute: (_input, ctx) => stepOf(ctx) }), { name: 'indirect' }))
    .compile();
  expect(await (await start(steps, 'Go')).result()).toMatch(/^{"step":\d+}$/);
  expect(Object.values(types)).toEqual(Array(7).fill('number'));
});

describe('middleware around a node that waits', () => {
  test('frees its slot, counts no failure, and serves it no cached result when it goes on', async () => {
    const registry = new Registry();
    const middleware = [
      metrics({ registry }),
      cache(),
      circuitBreaker({ failures: 1 }),
      concurrencyLimit({ limit: 1 }),
    ];
    const graph = oneNode(askNumber, { middleware, retry: { maximumAttempts: 1 } });
    const { client } = await cluster.serve(graph);
    const runs = [];
    for (const id of ['one', 'two']) {
      runs.push(await client.start(graph, {}, { id }));
      await runs.at(-1).nextQuestion();
    }
    for (const [index, run] of runs.entries()) {
      await answer(run, index);
      expect((await run.result()).out).toBe(index);
    }
    const counted = (await registry.metrics()).match(/^perdure_node_(attempts|failures|postponements)_total.*/gm);
    expect(counted).toEqual(['perdure_node_attempts_total{graph="g",node="work",outcome="completed"} 2']);
  });

  test('logs a suspension as such, and counts each start against a rate limit', async () => {
    const said = [];
    const log = Object.fromEntries(
      ['debug', 'info', 'warn'].map((level) => [level, (text) => said.push(`${level} ${text}`)]),
    );
    const graph = oneNode((ctx) => ctx.sleep('nap', 1), {
      middleware: [logging(), rateLimit({ limit: 1, interval: '1h' })],
    });
    await expect(runNode(graph, 'work', {}, { log, store: testStore() })).rejects.toThrow('Waiting for the rate limit');
    expect(said).toEqual(['info Node suspended', 'debug Node postponed']);
  });
});
