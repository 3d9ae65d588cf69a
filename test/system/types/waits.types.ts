import { defineSignal, START, StateGraph } from 'perdure';
import { createAgent, tool } from 'perdure/agents';
import { connect } from 'perdure/client';
import { pipeline } from 'perdure/compose';
import { runNode, startTestEnvironment } from 'perdure/testing';
import { invoke } from 'perdure/worker';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const paid = defineSignal('paid', z.object({ amount: z.number() }));
const refused = defineSignal(
  'refused',
  z.string().transform((text) => text.length),
);

const approval = new StateGraph('approval', {
  state: { n: z.number(), ok: z.boolean().optional() },
  context: z.object({ region: z.string() }),
})
  .addHumanNode('approve', { ask: '?', answer: z.boolean(), apply: (_state, ok) => ({ ok }) })
  .addEdge(START, 'approve')
  .compile();

const waiting = new StateGraph('waiting', { state: {} })
  .addNode('work', async (_state, ctx) => {
    expectTypeOf(await ctx.step('key', ({ idempotencyKey }) => idempotencyKey)).toEqualTypeOf<string>();
    expectTypeOf(await ctx.step('later', async () => [1])).toEqualTypeOf<number[]>();
    expectTypeOf(ctx.step + 1).toEqualTypeOf<number>();
    await ctx.sleep('nap', '3d');
    await ctx.sleep('nap', new Date());
    // @ts-expect-error no duration
    await ctx.sleep('nap', 'soon');

    expectTypeOf(await ctx.ask('a', { prompt: '?' })).toEqualTypeOf<string>();
    expectTypeOf(await ctx.ask('a', { prompt: '?', answer: z.boolean(), remind: '1d' })).toEqualTypeOf<boolean>();
    const timed = await ctx.ask('a', { prompt: '?', answer: z.number(), timeout: '1d' });
    expectTypeOf(timed).toEqualTypeOf<number | undefined>();
    const options = [
      { id: 'x', label: 'X' },
      { id: 'y', label: 'Y' },
    ] as const;
    expectTypeOf(await ctx.ask('a', { prompt: '?', options })).toEqualTypeOf<'x' | 'y'>();
    // @ts-expect-error no prompt
    await ctx.ask('a', {});

    expectTypeOf(await ctx.waitFor(paid, { key: 'k' })).toEqualTypeOf<{ amount: number }>();
    expectTypeOf(await ctx.waitFor(refused, { timeout: '1d' })).toEqualTypeOf<number | undefined>();
    expectTypeOf(await ctx.waitFor([paid, refused])).toEqualTypeOf<
      { name: 'paid'; data: { amount: number } } | { name: 'refused'; data: number }
    >();
    // @ts-expect-error a name is no signal
    await ctx.waitFor('paid');

    expectTypeOf(await ctx.call(approval, { n: 1 })).toEqualTypeOf<{ n: number; ok?: boolean }>();
    // @ts-expect-error not its input
    await ctx.call(approval, { n: 'one' });
  })
  .addEdge(START, 'work')
  .compile();

// The kits hand on the same ctx.
tool({
  name: 'pay',
  description: 'Pays.',
  input: z.object({}),
  output: z.number(),
  execute: async (_input, ctx) => (await ctx.waitFor(paid)).amount,
});
createAgent({
  name: 'agent',
  skills: [{ name: 'ask', description: 'Asks.', run: (_state, ctx) => ctx.ask('a', { prompt: '?' }) }],
});
pipeline('steps', z.string())
  .step('ask', (prompt, ctx) => ctx.ask('n', { prompt, answer: z.number() }))
  .step('use', (n) => void expectTypeOf(n).toEqualTypeOf<number>());

// A graph with no human node takes any answer, since its type cannot know what `ctx.ask` wants.
await (await (await connect()).start(waiting, {})).answer('q', true);
await invoke(waiting, {}, { answer: () => 5, graphs: [approval] });

const result = await invoke(approval, { n: 1 }, { context: { region: 'eu' }, answer: async ({ prompt }) => !prompt });
expectTypeOf(result).toEqualTypeOf<{ n: number; ok?: boolean }>();
// @ts-expect-error not its input
await invoke(approval, { n: 'one' });
// @ts-expect-error an answer that no question takes
await invoke(approval, { n: 1 }, { answer: () => 'yes' });
// @ts-expect-error not its context
await invoke(approval, { n: 1 }, { context: { region: 5 } });
// @ts-expect-error its worker needs the graph's code
await invoke('approval', {});

const env = await startTestEnvironment();
await env.skip('3d', { ignore: ['work'] });
// @ts-expect-error no duration
await env.skip('soon');

const { steps = [] } = await runNode(
  waiting,
  'work',
  {},
  {
    answers: { a: ({ prompt }) => expectTypeOf(prompt).toEqualTypeOf<string>(), b: false },
    signals: [{ name: paid.name, data: { amount: 1 } }],
    calls: { approval: ({ n }: { n: number }) => ({ n }) },
  },
);
expectTypeOf(steps.map(({ name }) => name)).toEqualTypeOf<string[]>();
// @ts-expect-error signals come in an order
await runNode(waiting, 'work', {}, { signals: { paid: {} } });
