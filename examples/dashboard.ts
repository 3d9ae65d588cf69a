// Two graphs to try the dashboard with. Neither needs a model: npx perdure dev examples/dashboard.ts
import { setTimeout as sleep } from 'node:timers/promises';
import { append, END, START, StateGraph, send } from 'perdure';
import { createAgent, tool } from 'perdure/agents';
import { scriptedModel } from 'perdure/testing';
import { z } from 'zod';

const FINDINGS = {
  tickets: 'Tickets about sign-in fell by a third.',
  reviews: 'Reviews praise the new search.',
  sales: 'Annual plans now make up half of sales.',
};
const source = z.enum(['tickets', 'reviews', 'sales']);
const input = z.object({
  topic: z.string().min(3).describe('What the briefing is about'),
  audience: z.enum(['team', 'board', 'customers']).default('team'),
  sources: z.array(source).min(1).default(source.options),
});

export const briefing = new StateGraph('briefing', {
  description: 'Gathers made-up findings, writes a briefing, and asks before it publishes.',
  input,
  state: {
    ...input.shape,
    findings: append(z.string()),
    draft: z.string().optional(),
    approved: z.boolean().optional(),
  },
})
  .addNode(
    'research',
    async (name, ctx) => {
      await sleep(700);
      if (name === 'reviews' && ctx.attempt === 1) throw new Error('The review site is busy.');
      return { findings: [FINDINGS[name]] };
    },
    { input: source },
  )
  .addNode('write', async ({ topic, findings }, ctx) => {
    const draft = `${topic}, in brief. ${findings.join(' ')}`;
    for (const word of draft.split(/(?<= )/)) {
      ctx.emit(word);
      await sleep(80);
    }
    return { draft };
  })
  .addHumanNode('approve', {
    ask: ({ audience }) => `Send this briefing to the ${audience}?`,
    data: ({ topic, draft }) => ({ topic, draft }),
    answer: z.boolean(),
    apply: (_state, approved) => ({ approved }),
    timeout: '2d',
    onTimeout: () => ({ approved: false }),
  })
  .addNode('publish', () => sleep(700))
  .addConditionalEdges(START, ({ sources }) => sources.map((name) => send('research', name)), ['research'])
  .addEdge('research', 'write')
  .addEdge('write', 'approve')
  .addConditionalEdges('approve', ({ approved }) => (approved ? 'yes' : 'no'), { yes: 'publish', no: END })
  .compile();

const refundOrder = tool({
  name: 'refund_order',
  description: 'Pays an order back.',
  input: z.object({ orderId: z.string(), amount: z.number() }),
  needsApproval: true,
  execute: ({ amount }) => `Refunded ${amount} EUR.`,
});

export const refunds = createAgent({
  name: 'refunds',
  description: 'A script stands in for its model. Name an order, such as 1001.',
  tools: [refundOrder],
  model: scriptedModel(({ prompt }) => {
    const last = prompt.at(-1);
    if (last?.role === 'tool') return 'That is settled. Is there anything else that I can do for you?';
    const [orderId] = /\d+/.exec(JSON.stringify(last?.content)) ?? [];
    if (!orderId) return 'Which order is this about? Give me its number.';
    return {
      text: 'I will ask for a refund.',
      toolCalls: [{ name: 'refund_order', input: { orderId, amount: 39.9 } }],
    };
  }),
});
