// npx perdure run examples/cookbook/typed-router.ts --input '{"text": "Order 1001 came broken. I want my money back."}'
import { callModel, type Model, modelFromEnv } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

const ticket = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('refund'), orderId: z.string() }),
  z.object({ kind: z.literal('bug'), severity: z.enum(['low', 'high']) }),
  z.object({ kind: z.literal('other'), topic: z.string() }),
]);

export const routerOn = (model: Model) =>
  pipeline('typed-router', z.object({ text: z.string() }))
    .step('classify', async ({ text }, ctx) => {
      const instructions = "Classify this customer's message.";
      return (await callModel(ctx, { model, instructions, prompt: text, output: z.object({ ticket }) })).ticket;
    })
    // Each case sees its own fields, and a kind with no case fails to compile.
    .branch('route', 'kind', {
      refund: ({ orderId }) => ({ queue: 'billing', subject: `Refund order ${orderId}` }),
      bug: ({ severity }) => ({ queue: severity === 'high' ? 'on-call' : 'backlog', subject: 'Bug report' }),
      other: ({ topic }) => ({ queue: 'support', subject: topic }),
    })
    .compile();

export const router = routerOn(modelFromEnv());
