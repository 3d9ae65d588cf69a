import { command, END, type Graph, type GraphTypes, START, StateGraph, send } from 'perdure';
import { createAgent } from 'perdure/agents';
import { connect, type Run, type Untyped } from 'perdure/client';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const state = { n: z.number(), done: z.boolean().optional() };
const named = <const Name extends string>(name: Name) =>
  new StateGraph(name, { state })
    .addNode('work', () => ({ done: true }))
    .addEdge(START, 'work')
    .compile();
const g = named('g');
const client = await connect();

// A graph that is known by its name and its type.
expectTypeOf(await (await client.start<typeof g>('g', { n: 1 })).result()).toEqualTypeOf<{
  n: number;
  done?: boolean;
}>();
await client.start<typeof g>(g, { n: 1 }, { interruptBefore: ['work'] });
expectTypeOf((await (await client.thread<typeof g>('g', 't').send({ n: 1 })).result()).n).toEqualTypeOf<number>();
await client.schedules.create<typeof g>('g', { n: 1 }, { id: 's', every: '1h' });
// @ts-expect-error
await client.start<typeof g>('h', { n: 1 });
// @ts-expect-error
await client.start<typeof g>('g', { m: 1 });
// @ts-expect-error
await client.start<typeof g>('g', { n: 1 }, { interruptBefore: ['wrok'] });
// @ts-expect-error
client.thread<typeof g>('h', 't');
// @ts-expect-error
await client.thread<typeof g>('g', 't').send({ n: 'one' });
const agent = createAgent({ name: 'agent' });
await client.start<typeof agent>('agent', { messages: [] });

// The ways of writing that the first release took.
await client.start<NonNullable<typeof g.types>>('any name', { n: 1 });
client.thread<NonNullable<typeof g.types>>('any name', 't');
expectTypeOf(await client.start('any name', {})).toEqualTypeOf<Run<Untyped>>();
export const startAny = <T extends GraphTypes>(graph: Graph<T>, input: T['input']): Promise<Run<T>> =>
  client.start(graph, input);
export const sameShape: typeof g = named('h');
let builder = new StateGraph('a', { state });
builder = new StateGraph('b', { state });

// A command that writes nothing, from a function that takes nothing.
builder
  .addNode('a', () => command({ goto: END }), { ends: [END] })
  .addHumanNode('b', { ask: '?', apply: () => command({ goto: END }), ends: [END] })
  .addHumanNode('c', { ask: '?', ends: ['a', END], apply: async () => command({ goto: 'a' }) })
  .addHumanNode('d', {
    ask: '?',
    apply: () => command({ update: { n: 1 }, goto: [END, send('a', {})] }),
    ends: [END, 'a'],
  })
  .addHumanNode('e', { ask: '?', apply: () => undefined, onTimeout: () => command({ goto: END }), ends: [END] })
  .addHumanNode('f', { ask: '?', apply: (_state, _answer) => command({ goto: END }), ends: [END] })
  .addNode('g', g, { output: () => command({ goto: END }), ends: [END] })
  .addNode('h', () => undefined, { onError: { fallbacks: [() => command({ goto: END })] }, ends: [END] })
  .addNode('i', () => undefined, { onError: { value: command({ goto: END }) }, ends: [END] });
// @ts-expect-error
builder.addHumanNode('b', { ask: '?', apply: () => command({ goto: 'nowhere' }), ends: [END] });
// @ts-expect-error
builder.addHumanNode('b', { ask: '?', apply: () => command({ goto: END }) });
// @ts-expect-error
builder.addHumanNode('b', { ask: '?', apply: () => command({ update: { m: 1 }, goto: END }), ends: [END] });
// @ts-expect-error
builder.addNode('g', g, { output: () => command({ goto: 'nowhere' }), ends: [END] });
