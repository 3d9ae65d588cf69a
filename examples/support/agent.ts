// PERDURE_MODEL=ollama/llama3.2 npx perdure chat examples/support/agent.ts
import { createAgent, modelFromEnv, tool } from 'perdure/agents';
import { z } from 'zod';

/** Made-up orders, in place of a shop's database. */
const ORDERS = new Map([
  ['1001', { item: 'Desk lamp', total: 39.9, status: 'delivered' }],
  ['1002', { item: 'Office chair', total: 249, status: 'in transit' }],
]);

const orderId = z.string().describe('The order number, such as 1001');

const lookUpOrder = tool({
  name: 'look_up_order',
  description: 'Gives the item, total and status of an order, and its refund if it has had one.',
  input: z.object({ orderId }),
  async execute({ orderId }, ctx) {
    const order = ORDERS.get(orderId);
    return order ? { ...order, refund: await ctx.store.get(['refunds'], orderId) } : `There is no order ${orderId}.`;
  },
});

const refundOrder = tool({
  name: 'refund_order',
  description: 'Pays back the whole of an order. A person approves each refund first.',
  input: z.object({ orderId, reason: z.string().describe("The customer's reason, in a few words") }),
  needsApproval: true,
  async execute({ orderId, reason }, ctx) {
    const order = ORDERS.get(orderId);
    if (!order) return `There is no order ${orderId}.`;
    // One record for each order, so a retry refunds nothing twice. A payment service would be given ctx.idempotencyKey.
    await ctx.store.put(['refunds'], orderId, { amount: order.total, reason });
    return { refunded: order.total };
  },
});

export const support = createAgent({
  name: 'support',
  description: "Answers a shop's customers about their orders, and refunds them.",
  model: modelFromEnv(),
  instructions:
    'You are the support agent of a furniture shop. Look an order up before you speak of it or refund it. ' +
    'Say that an order is refunded only when the tool has said so. Be brief.',
  tools: [lookUpOrder, refundOrder],
});
