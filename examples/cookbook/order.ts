// npx perdure run examples/cookbook/order.ts --input '{"id": "A-17", "amount": 40}'
// To pay: npx perdure signal --key A-17 paid '{"amount": 40}'
import { defineSignal, type Middleware, START, StateGraph } from 'perdure';
import { webhook } from 'perdure/middleware';
import { z } from 'zod';

export const paid = defineSignal('paid', z.object({ amount: z.number() }));

/** `notify` hears of the question, of each reminder, and of the order's end. The store stands in for billing and shipping. */
export function orderWith(notify: Middleware[]) {
  return new StateGraph('order', {
    state: { id: z.string(), amount: z.number(), outcome: z.enum(['shipped', 'unpaid', 'held']).optional() },
    middleware: notify,
  })
    .addNode('fulfil', async ({ id, amount }, ctx) => {
      await ctx.step('bill', ({ idempotencyKey }) => ctx.store.put(['bills'], idempotencyKey, { id, amount }));

      const payment = await ctx.waitFor(paid, { key: id, timeout: '30d' });
      if (!payment) return { outcome: 'unpaid' };
      await ctx.sleep('cool-off', '3d');

      const released = await ctx.ask('release', {
        prompt: `${payment.amount} of ${amount} is paid. Ship order ${id}?`,
        answer: z.boolean(),
        roles: ['manager'],
        remind: '1d',
        escalate: { after: '3d', roles: ['director'] },
      });
      if (!released) return { outcome: 'held' };

      await ctx.step('ship', ({ idempotencyKey }) => ctx.store.put(['shipments'], idempotencyKey, { id }));
      return { outcome: 'shipped' };
    })
    .addEdge(START, 'fulfil')
    .compile();
}

const { ORDER_WEBHOOK_URL: url, ORDER_WEBHOOK_SECRET: secret = '' } = process.env;
export const order = orderWith(url ? [webhook({ url, secret })] : []);
