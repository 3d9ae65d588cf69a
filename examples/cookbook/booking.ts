// npx perdure run examples/cookbook/booking.ts --input '{"city": "Lisbon", "nights": 3, "cardLimit": 500}'
// With a cardLimit of 1000 the trip is booked. With 500 the payment fails, and both reservations are released.
import { type NodeContext, PerdureError, START, StateGraph, sum } from 'perdure';
import { z } from 'zod';

/** The store stands in for an airline and a hotel. The key is the same on each attempt, so a retry books nothing twice. */
async function reserve(what: string, ctx: NodeContext): Promise<string> {
  await ctx.store.put(['reservations'], ctx.idempotencyKey, what);
  return ctx.idempotencyKey;
}

async function release(reference: string | undefined, ctx: Pick<NodeContext, 'store'>): Promise<void> {
  if (reference) await ctx.store.delete(['reservations'], reference);
}

export const booking = new StateGraph('booking', {
  state: {
    city: z.string(),
    nights: z.int().positive(),
    cardLimit: z.number(),
    flight: z.string().optional(),
    hotel: z.string().optional(),
    total: sum(),
  },
})
  .addNode('fly', async ({ city }, ctx) => ({ flight: await reserve(`Flight to ${city}`, ctx), total: 320 }), {
    compensate: ({ flight }, ctx) => release(flight, ctx),
  })
  .addNode(
    'stay',
    async ({ city, nights }, ctx) => ({ hotel: await reserve(`Hotel in ${city}`, ctx), total: 110 * nights }),
    { compensate: ({ hotel }, ctx) => release(hotel, ctx) },
  )
  .addNode('pay', ({ total, cardLimit }) => {
    if (total > cardLimit)
      throw new PerdureError('DECLINED', `The trip costs ${total}, and the card allows ${cardLimit}.`);
  })
  .addEdge(START, 'fly')
  .addEdge('fly', 'stay')
  .addEdge('stay', 'pay')
  .compile();
