import { append, defineSignal, START, StateGraph, send } from 'perdure';
import { createExtractor } from 'perdure/documents';
import { z } from 'zod';
import { gate } from '../../support/cluster.ts';

export const MARKUP = '<img src="/elsewhere" onerror="document.title=1"><b>bold</b>';

/** Each holds a node of `story` until the test has seen what came before. */
export const gates = { fail: gate(), finish: gate() };

export const story = new StateGraph('story', { state: { notes: append(z.string()), title: z.string().default('Old') } })
  .addNode('gather', (note) => ({ notes: [note] }), { input: z.string() })
  .addNode(
    'tell',
    async (_state, ctx) => {
      ctx.emit(ctx.attempt === 1 ? 'A false start' : `Once ${MARKUP}`);
      await (ctx.attempt === 1 ? gates.fail : gates.finish).opened;
      if (ctx.attempt === 1) throw new Error('Try again.');
    },
    { retry: { initialInterval: 1 } },
  )
  .addNode(MARKUP.slice(-11), ({ title, notes }) => ({ title: `${title} of ${notes.length}` }))
  .addConditionalEdges(START, () => ['a', 'b', 'c'].map((note) => send('gather', note)), ['gather'])
  .addEdge('gather', 'tell')
  .addEdge('tell', MARKUP.slice(-11))
  .compile();

export const order = new StateGraph('order', {
  state: {
    customer: z.string().min(3),
    quantity: z.int().min(1).default(2),
    gift: z.boolean(),
    size: z.enum(['xs', 's', 'm', 'l', 'xl']),
    extras: z.array(z.enum(['bag', 'card', 'bow'])).default(['bag']),
    due: z.date(),
    address: z.object({ city: z.string(), floor: z.number().nullable() }),
    lines: z.array(z.object({ sku: z.string().startsWith('A') })),
    payment: z.discriminatedUnion('by', [
      z.object({ by: z.literal('card'), last4: z.string() }),
      z.object({ by: z.literal('invoice'), days: z.int() }),
    ]),
    scan: z.instanceof(Uint8Array).describe('The signed form'),
    extra: z.record(z.string(), z.number()).optional(),
  },
})
  .addNode('file', () => undefined)
  .addEdge(START, 'file')
  .compile();

export const expense = new StateGraph('expense', {
  state: { verdict: z.string().optional(), paid: z.number().optional() },
})
  .addHumanNode('approve', {
    ask: `Pay this? ${MARKUP}`,
    data: () => ({ claimedBy: MARKUP, lineItems: [{ item: 'Taxi', amount: 31.5, hasReceipt: true }] }),
    options: [
      { id: 'pay', label: 'Pay it', description: 'With the next salary' },
      { id: 'deny', label: 'Deny it' },
    ],
    roles: ['manager'],
    timeout: '3d',
    apply: (_state, verdict) => ({ verdict }),
  })
  .addHumanNode('amount', {
    ask: 'How much?',
    answer: z.object({ amount: z.number().max(100) }),
    apply: (_state, { amount }) => ({ paid: amount }),
  })
  .addEdge(START, 'approve')
  .addEdge('approve', 'amount')
  .compile();

export const payment = new StateGraph('payment', { state: { amount: z.number(), paid: z.number().optional() } })
  .addNode('draft', () => undefined)
  .addHumanNode('approve', {
    ask: ({ amount }) => `Pay ${amount}?`,
    answer: z.boolean(),
    apply: ({ amount }, yes) => ({ paid: yes ? amount : 0 }),
  })
  .addNode('file', () => undefined)
  .addEdge(START, 'draft')
  .addEdge('draft', 'approve')
  .addEdge('approve', 'file')
  .compile();

export const flood = new StateGraph('flood', { state: { text: z.string().optional(), rows: append(z.number()) } })
  .addNode('pour', (_state, ctx) => {
    for (let n = 0; n < 10_000; n++) ctx.emit({ n });
    return { text: 'word '.repeat(200_000), rows: Array.from({ length: 10_000 }, (_, n) => n) };
  })
  .addNode('drip', () => undefined, { input: z.number() })
  .addEdge(START, 'pour')
  .addConditionalEdges('pour', () => Array.from({ length: 8 }, (_, n) => send('drip', n)), ['drip'])
  .compile();

export const offline = new StateGraph('offline', { state: {} })
  .addNode('get', () => Promise.reject(new TypeError('fetch failed', { cause: new Error(`Closed by ${MARKUP}`) })), {
    retry: { maximumAttempts: 1 },
  })
  .addEdge(START, 'get')
  .compile();

export const invoice = createExtractor({
  name: 'invoice',
  model: false,
  review: 'always',
  schema: z.object({ number: z.string().optional(), total: z.number().positive() }),
});

export const paid = defineSignal('paid', z.number());

export const shipment = new StateGraph('shipment', { state: {}, deadline: '60d' })
  .addNode('collect', async (_state, ctx) => {
    await Promise.all(Array.from({ length: 30 }, () => ctx.step('pack', () => undefined)));
    await ctx.step(MARKUP, () => MARKUP);
    await Promise.race([ctx.waitFor(paid, { key: MARKUP, timeout: '30d' }), ctx.ask('waive', { prompt: 'Waive it?' })]);
    await Promise.all(['Wrap', 'Insure'].map((name) => ctx.ask(name, { prompt: `${name} it?`, answer: z.boolean() })));
    await ctx.sleep('cool-off', '3d');
  })
  .addEdge(START, 'collect')
  .compile();

export const late = new StateGraph('late', { state: {}, deadline: '1s' })
  .addNode('rest', (_state, ctx) => ctx.sleep('long', '3d'))
  .addEdge(START, 'rest')
  .compile();
