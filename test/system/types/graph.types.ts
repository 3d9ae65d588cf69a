import { append, command, END, merge, overwrite, reduce, remove, START, StateGraph, send, sum } from 'perdure';
import { connect } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const state = {
  files: z.array(z.string()),
  mode: z.enum(['fast', 'slow']).default('fast'),
  approved: z.boolean().optional(),
  notes: append(z.string()),
  total: sum(),
  scores: merge(z.number()),
  tags: reduce(z.set(z.string()), (tags, tag: string) => tags.add(tag), new Set()),
};
const builder = () => new StateGraph('g', { state, context: z.object({ plan: z.enum(['free', 'paid']) }) });

export const review = builder()
  .addNode(
    'read',
    async ({ file }, ctx) => ({ notes: [file, ctx.context.plan, ctx.context.tenantId ?? ''], mode: 'slow' }),
    {
      input: z.object({ file: z.string() }),
      timeout: '2m',
      compensate: ({ file }, ctx) => [file, ctx.update.notes],
    },
  )
  .addHumanNode('approve', {
    ask: (state) => `Publish ${state.notes.length} notes?`,
    answer: z.boolean(),
    apply: (_state, answer) => ({ approved: answer }),
    timeout: '3d',
    onTimeout: () => ({ approved: false }),
  })
  .addHumanNode('choose', {
    ask: 'How?',
    options: [
      { id: 'fast', label: 'Fast' },
      { id: 'slow', label: 'Slow' },
    ],
    apply: (_state, mode) => command({ update: { mode }, goto: 'publish' }),
    ends: ['publish'],
  })
  .addNode('publish', async () => {})
  .addNode('tidy', (state) =>
    state.approved ? undefined : { notes: overwrite([]), scores: remove('a'), tags: 'x', approved: remove() },
  )
  .addConditionalEdges(START, (state) => state.files.map((file) => send('read', { file })), ['read'])
  .addEdge('read', 'approve')
  .addConditionalEdges('approve', (state) => (state.approved ? 'choose' : END), ['choose', END])
  .addConditionalEdges('publish', (state) => state.total > 0, { true: 'tidy', false: END })
  .compile({ interruptBefore: ['publish'] });

const two = builder()
  .addNode('a', () => {})
  .addNode('b', () => {}, { input: z.object({ n: z.number() }) });
// @ts-expect-error a node that does not exist
two.addEdge('a', 'c');
// @ts-expect-error a join's source that does not exist
two.addEdge(['a', 'c'], 'b');
// @ts-expect-error a target that does not exist
two.addConditionalEdges('a', () => 'c', ['c']);
// @ts-expect-error a choice outside the targets
two.addConditionalEdges('a', () => 'a', ['b']);
// @ts-expect-error a key outside the map
two.addConditionalEdges('a', () => 'maybe', { yes: 'b', no: END });
// @ts-expect-error a payload off the node's schema
two.addConditionalEdges('a', () => send('b', { n: '1' }), ['b']);
// @ts-expect-error a breakpoint that does not exist
two.compile({ interruptAfter: ['c'] });
// @ts-expect-error a key that is not in the state
two.addNode('c', () => ({ note: ['x'] }));
// @ts-expect-error a stray key beside a good one
two.addNode('c', async () => ({ notes: ['x'], totl: 1 }));
// @ts-expect-error a stray key in a command
two.addNode('c', () => command({ update: { total: 1, totl: 1 } }));
// @ts-expect-error a value of the wrong type
two.addNode('c', () => ({ notes: 'x' }));
// @ts-expect-error a required key cannot be removed
two.addNode('c', () => ({ files: remove() }));
// @ts-expect-error reading a key that is not in the state
two.addNode('c', (state) => ({ total: state.count }));
// @ts-expect-error a command outside its ends
two.addNode('c', () => command({ goto: 'a' }), { ends: ['b'] });
// @ts-expect-error ends that name no node
two.addNode('c', () => command({ goto: 'd' }), { ends: ['d'] }).compile();
// @ts-expect-error a duration with no such unit
two.addNode('c', () => {}, { timeout: '2 fortnights' });
// @ts-expect-error an answer used as what it is not
two.addHumanNode('c', { ask: '?', answer: z.string(), apply: (_state, approved) => ({ approved }) });

const counted = new StateGraph('counted', { state: { n: z.number() }, output: (state) => String(state.n) })
  .addEdge(START, END)
  .compile();
const outer = builder()
  .addNode('shared', review)
  .addNode('mapped', counted, { input: (state) => ({ n: state.total }), output: (text) => ({ notes: [text] }) });
// @ts-expect-error a mapping that does not give the subgraph's input
outer.addNode('c', counted, { input: () => ({ m: 1 }) });

// A builder that is not used as a chain takes any name.
const loose = builder();
loose.addNode('a', () => {});
loose.addEdge(START, 'a').addConditionalEdges('a', () => END, [END]);

await createWorker({ graphs: [review, counted, loose.compile()] });
const client = await connect();
const run = await client.start(review, { files: [] }, { context: { plan: 'free' } });
const result = await run.result();
expectTypeOf(result.mode).toEqualTypeOf<'fast' | 'slow'>();
expectTypeOf(result.approved).toEqualTypeOf<boolean | undefined>();
expectTypeOf(result.tags).toEqualTypeOf<Set<string>>();
expectTypeOf(await (await client.start(counted, { n: 1 })).result()).toEqualTypeOf<string>();
expectTypeOf(await client.run<typeof counted>('id').state()).toEqualTypeOf<{ n: number }>();
await run.answer('q', true);
await run.answer('q', 'slow');
await (await client.start('by-name', { anything: 1 })).answer('q', 5);
await client.thread(review, 't').send({ notes: ['x'] });
// @ts-expect-error an answer that no question takes
await run.answer('q', 'yes');
// @ts-expect-error a missing input
await client.start(review, {});
// @ts-expect-error a context off its schema
await client.start(review, { files: [] }, { context: { plan: 'gold' } });
// @ts-expect-error an edit to a key that is not in the state
await run.updateState({ fiels: [] });
