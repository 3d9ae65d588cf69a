import { ok } from 'neverthrow';
import { createAgent, tool } from 'perdure/agents';
import { connect } from 'perdure/client';
import { createTeam, pipeline, type Settled, toolStep } from 'perdure/compose';
import { scriptedModel } from 'perdure/testing';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const model = scriptedModel([]);
const talker = createAgent({ name: 'talker', model });
const grader = createAgent({
  name: 'grader',
  model,
  input: z.object({ text: z.string() }),
  output: z.object({ grade: z.number() }),
});
const team = createTeam({ name: 'team', members: [talker, { agent: grader }], strategy: 'parallel' });
const length = tool({
  name: 'length',
  description: '.',
  input: z.object({ text: z.string() }),
  execute: ({ text }) => text.length,
});
const double = pipeline('double', z.number())
  .step('twice', (n) => n * 2)
  .compile();
const texts = pipeline('texts', z.string());

export const whole = texts
  .step('talk', talker, { as: 'said' })
  .step('team', team)
  .step(
    'length',
    toolStep(length, (text: string) => ({ text })),
  )
  .step('double', double)
  .step('result', async (n) => ok(n))
  .step('tuned', { run: (n) => n + 1, timeout: '1m' })
  .loop('grow', (n) => n + 1, { until: (n) => n > 9, max: 3 })
  .parallel('both', [(n) => `${n}`, double, (n, ctx) => ctx.outputs.said.length > n], { as: 'three' })
  .step('list', ([text]) => [{ text }])
  .map('grade', grader, { settled: true, as: 'grades' })
  .race('first', [(grades) => grades.length, async () => 'late'])
  .step('tag', (value) =>
    typeof value === 'string' ? { kind: 'text' as const, text: value } : { kind: 'count' as const, count: value },
  )
  .branch('by', 'kind', { text: ({ text }) => text, count: ({ count }) => count > 0 })
  .step('maybe', () => null, { when: (value) => value === true })
  .step('all', (value, { outputs }) => ({ value, ...outputs }))
  .compile();

const client = await connect();
const result = await (await client.start(whole, 'text')).result();
expectTypeOf(result.value).toEqualTypeOf<string | boolean | null>();
expectTypeOf(result.three).toEqualTypeOf<[string, number, boolean]>();
expectTypeOf(result.grades).toEqualTypeOf<Settled<{ grade: number }>[]>();
expectTypeOf((await (await client.start(team, {})).result()).contributions[0]?.member).toEqualTypeOf<
  string | undefined
>();

// @ts-expect-error an input off the pipeline's schema
await client.start(whole, 1);
// @ts-expect-error a function that takes something else
texts.step('bad', (n: number) => n);
// @ts-expect-error a graph that takes something else
texts.step('bad', double);
// @ts-expect-error an agent that takes something else
texts.parallel('bad', [talker, grader]);
// @ts-expect-error an output that no earlier step named
texts.step('bad', (_text, ctx) => ctx.outputs.said);
// @ts-expect-error a loop whose step does not give what it takes
texts.loop('bad', (text) => text.length, { until: () => true, max: 2 });
// @ts-expect-error a loop with no bound
texts.loop('bad', (text) => text, { until: () => true });
// @ts-expect-error a map over what is no list
texts.map('bad', () => 1);
const shapes = pipeline(
  'shapes',
  z.discriminatedUnion('kind', [z.object({ kind: z.literal('dot') }), z.object({ kind: z.literal('line') })]),
);
// @ts-expect-error a branch that misses a case
shapes.branch('bad', 'kind', { dot: () => 0 });
