import { defineSignal, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const paid = defineSignal('paid', z.object({ amount: z.number(), by: z.string().optional() }));
export const stop = defineSignal('stop', z.void());

export const order = new StateGraph('order', { state: { key: z.string(), out: z.any().optional() }, deadline: '60d' })
  .addNode('collect', async ({ key }, ctx) => {
    await ctx.step('invoice', () => 'INV-\u001b[2J1');
    const payment = await ctx.waitFor(paid, { key, timeout: '30d' });
    await ctx.waitFor(stop);
    return { out: payment };
  })
  .addEdge(START, 'collect')
  .compile();

export const race = new StateGraph('race', { state: { out: z.string().optional() } })
  .addNode('ask', async (_state, ctx) => {
    await Promise.race([ctx.ask('first', { prompt: 'First?', answer: z.boolean() }), ctx.waitFor(stop)]);
    return { out: await ctx.ask('second', { prompt: 'Second?' }) };
  })
  .addEdge(START, 'ask')
  .compile();

export const many = new StateGraph('many', { state: {} })
  .addNode('loop', async (_state, ctx) => {
    await Promise.all(Array.from({ length: 1000 }, (_, index) => ctx.step('item', () => index)));
  })
  .addEdge(START, 'loop')
  .compile();

export const late = new StateGraph('late', { state: {}, deadline: '1s' })
  .addNode('rest', (_state, ctx) => ctx.sleep('long', '3d'))
  .addEdge(START, 'rest')
  .compile();
