import { append, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const echo = new StateGraph('echo', {
  description: 'Says its text back.',
  state: { text: z.string(), extra: z.unknown().optional(), at: z.date().optional(), said: append(z.string()) },
  context: { region: z.enum(['eu', 'us']).optional() },
  maxSteps: 10,
})
  .addNode(
    'say',
    ({ text }, ctx) => {
      if (text === 'fail') throw new Error('It broke at https://user:hunter2@db.internal/');
      for (const word of text.split(' ', 3)) ctx.emit(word);
      return { said: [text] };
    },
    { retry: { maximumAttempts: 1 } },
  )
  .addEdge(START, 'say')
  .compile();

const approval = new StateGraph('approval', { state: { text: z.string(), approved: z.boolean().optional() } })
  .addHumanNode('approve', {
    ask: ({ text }) => `Refund ${text}?`,
    roles: ['manager'],
    answer: z.boolean(),
    apply: (_state, approved) => ({ approved }),
  })
  .addEdge(START, 'approve')
  .compile();

export const refund = new StateGraph('refund', { state: { text: z.string(), approved: z.boolean().optional() } })
  .addNode('check', approval)
  .addEdge(START, 'check')
  .compile();

export const ask = new StateGraph('ask', { state: { text: z.string(), reply: z.unknown().optional() } })
  .addHumanNode('wait', { ask: ({ text }) => text, answer: z.unknown(), apply: (_state, reply) => ({ reply }) })
  .addEdge(START, 'wait')
  .compile();
