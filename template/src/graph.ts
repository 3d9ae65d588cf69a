import { END, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const refund = new StateGraph('refund', {
  description: 'Pays a refund, once a person has approved it.',
  // The keys that are required are the run's input.
  state: {
    customer: z.string(),
    amount: z.number().positive(),
    approved: z.boolean().optional(),
    receipt: z.string().optional(),
  },
})
  // The run waits here for as long as it takes, through restarts and deploys.
  .addHumanNode('approve', {
    ask: ({ customer, amount }) => `Refund ${amount} to ${customer}?`,
    answer: z.boolean(),
    apply: (_state, approved) => ({ approved }),
  })
  // A node that throws is retried. Give ctx.idempotencyKey to a real payment service, so that it pays only once.
  .addNode('pay', async ({ customer, amount }) => ({ receipt: `Paid ${amount} to ${customer}` }))
  .addEdge(START, 'approve')
  .addConditionalEdges('approve', ({ approved }) => (approved ? 'pay' : END), ['pay', END])
  .compile();
