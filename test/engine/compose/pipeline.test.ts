import { setTimeout as sleep } from 'node:timers/promises';
import { ok } from 'neverthrow';
import { PerdureError, START, StateGraph } from 'perdure';
import { createAgent } from 'perdure/agents';
import { pipeline, toolStep } from 'perdure/compose';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { adder, calls, lines, say } from '../../support/agents.ts';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();
const numbers = pipeline('p', z.number());
const refuses = () => Promise.reject(new PerdureError('NOPE', 'No.'));
const outcomeOf = (built, input = 1) => cluster.outcome(built.compile(), input);

test('functions, tools, agents and graphs are steps, and earlier outputs can be read by name', async () => {
  const double = pipeline('double', z.number())
    .step('twice', (n) => ok(n * 2))
    .compile();
  const graph = new StateGraph('graph', { state: { n: z.number() } })
    .addNode('up', ({ n }) => ({ n: n + 1 }))
    .addEdge(START, 'up')
    .compile();
  const agent = createAgent({
    name: 'agent',
    model: scriptedModel(({ prompt }) => `heard ${prompt[0].content[0].text}`),
  });
  const built = numbers
    .step('double', double, { as: 'first' })
    .step('double', double)
    .step(
      'add',
      toolStep(adder(), (a, { outputs }) => ({ a, b: outputs.first })),
    )
    .step('wrap', { run: (n) => ({ n }), local: true })
    .step('graph', graph)
    .step('text', ({ n }) => `${n}`)
    .step('agent', agent, { as: 'said' })
    .step('nothing', () => {})
    .step('last', (nothing, { outputs }) => [nothing, outputs]);
  expect((await outcomeOf(built, 3)).value).toEqual([undefined, { first: 6, said: 'heard 19' }]);
  expect((await outcomeOf(numbers, 'three')).error.code).toBe('INVALID_INPUT');
  expect((await outcomeOf(pipeline('p', z.null()), null)).value).toBe(null);
  expect(() => toolStep(adder({ needsApproval: true }), () => ({}))).toThrow('needs approval');
  expect(() => numbers.step('bad', 5).compile()).toThrow('must be a function');
});

test('parallel and map keep their order, and settle failures if asked', async () => {
  const slowly = [...Array(11).keys()].map((index) => (n) => sleep(index === 0 ? 100 : 0, n + index));
  const built = numbers
    .parallel('all', slowly)
    .map('square', (n) => n * n, { maxConcurrency: 2, as: 'squares' })
    .map('odd', (n) => (n % 2 ? n : refuses()), { settled: true })
    .parallel('both', [(list, { outputs }) => [list.slice(0, 2), outputs.squares], refuses], { settled: true });
  const refused = { ok: false, error: { code: 'NOPE', message: 'No.' } };
  const squares = [1, 4, 9, 16, 25, 36, 49, 64, 81, 100, 121];
  expect((await outcomeOf(built)).value).toEqual([
    { ok: true, value: [[{ ok: true, value: 1 }, refused], squares] },
    refused,
  ]);
  expect((await outcomeOf(numbers.parallel('all', [(n) => n, refuses]))).error).toMatchObject({
    code: 'NOPE',
    node: 'all:2',
  });
  expect((await outcomeOf(numbers.parallel('none', []).map('each', refuses))).value).toEqual([]);
});

test('a branch takes its case, a conditional step may pass, and a loop is bounded', async () => {
  const graph = numbers
    .step('halve', (n) => n / 2, { when: (n) => n > 100 })
    .loop('grow', (n) => n * 2, { until: (n) => n >= 10, max: 3 })
    .loop('nudge', (n) => n + 1, { until: () => false, max: 2, onLimit: 'continue' })
    .step('tag', (n) => ({ size: n > 100 ? 'big' : n > 15 ? 'odd' : 'small', n }))
    .branch('by', 'size', { big: ({ n }) => `big ${n}`, small: ({ n }) => `small ${n}` })
    .compile();
  const { client } = await cluster.serve(graph);
  const outcomes = await Promise.all([3, 400, 1, 9].map(async (n) => (await client.start(graph, n)).outcome()));
  expect(outcomes.map(({ value, error }) => value ?? error.code)).toEqual([
    'small 14',
    'big 402',
    'STEP_LIMIT',
    'UNKNOWN_TARGET',
  ]);
});

describe('a race', () => {
  test('goes to the first success, and cancels the rest, subgraphs too', async () => {
    const [failed, running, cancelled] = [gate(), gate(), gate()];
    const asks = new StateGraph('asks', { state: {} })
      .addHumanNode('ask', { ask: 'Well?', apply: () => {} })
      .addEdge(START, 'ask')
      .compile();
    const slow = (_input, ctx) => Promise.all([running.open(), aborted(ctx.signal)]).finally(cancelled.open);
    const graph = pipeline('p', z.object({}))
      .race('first', [refuses, slow, asks, () => Promise.all([failed.opened, running.opened]).then(() => 'won')])
      .step('after', (text) => `${text}!`)
      .compile();
    const run = await (await cluster.serve(graph)).client.start(graph, {});
    const events = collect(run.events());
    await run.nextQuestion();
    await expect
      .poll(async () =>
        (await cluster.histories(run.id))[0].events.some((event) => event.activityTaskFailedEventAttributes),
      )
      .toBe(true);
    failed.open();
    expect(await run.result()).toBe('won!');
    await cancelled.opened;
    const { nodes, questions } = await run.report();
    expect(nodes.map(({ status }) => status)).toEqual(['failed', 'cancelled', 'cancelled', 'completed', 'completed']);
    expect(questions).toMatchObject([{ status: 'withdrawn' }]);
    const ends = (await events).filter(({ type, path }) => path.length === 0 && /failed|cancelled|finished/.test(type));
    expect(ends.map(({ node }) => node).sort()).toEqual(['after', 'first:1', 'first:2', 'first:3', 'first:4']);
  });

  test('has one winner when all finish together, and the state agrees with the result', async () => {
    const graph = numbers
      .race(
        'first',
        [0, 1, 2, 3].map((n) => () => n),
        { as: 'winner' },
      )
      .compile();
    const { client } = await cluster.serve(graph);
    for (const run of await Promise.all([1, 2, 3, 4, 5].map((n) => client.start(graph, n)))) {
      expect(await run.result()).toBe((await run.state()).outputs.winner);
      expect((await run.report()).nodes.filter(({ status }) => status === 'completed')).toHaveLength(1);
    }
  });

  test('is not won by a failure that middleware would skip', async () => {
    const failed = gate();
    const middleware = [{ onError: () => failed.open() ?? 'skip' }];
    const late = () => failed.opened.then(() => sleep(300, 'won'));
    expect((await outcomeOf(pipeline('p', z.number(), { middleware }).race('first', [refuses, late]))).value).toBe(
      'won',
    );
  });

  test('fails only when all of its steps do', async () => {
    expect((await outcomeOf(numbers.race('first', [refuses, refuses]))).error.code).toBe('NOPE');
  });
});

test("a pipeline and a graph are an agent's tools", async () => {
  const shout = pipeline('shout', z.string(), { description: 'Shouts.' })
    .step('up', (text) => text.toUpperCase())
    .compile();
  const count = new StateGraph('count', {
    state: { word: z.string() },
    description: 'Counts.',
    output: ({ word }) => word.length,
  })
    .addNode('a', () => {})
    .addEdge(START, 'a')
    .compile();
  const model = scriptedModel([calls(['shout', { input: 'hi' }], ['count', { word: 'four' }]), 'Done.']);
  const { value } = await cluster.outcome(createAgent({ name: 'agent', model, tools: [shout, count] }), say('Go.'));
  expect(lines(value.messages).slice(2, 4)).toEqual(['tool: HI', 'tool: 4']);
});
