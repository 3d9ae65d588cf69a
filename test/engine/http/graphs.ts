import { append, defineSignal, END, START, StateGraph, sum } from 'perdure';
import { messages } from 'perdure/agents';
import { z } from 'zod';

export const echo = new StateGraph('echo', {
  description: 'Says its text back.',
  state: {
    text: z.string(),
    extra: z.unknown().optional(),
    at: z.date().optional(),
    marks: z.record(z.string(), z.number()).optional(),
    said: append(z.string()),
  },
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

export const talk = new StateGraph('talk', { state: { messages: messages() } })
  .addHumanNode('wait', { ask: 'Go on?', apply: () => undefined })
  .addEdge(START, 'wait')
  .compile();

/** It takes three steps, and is allowed two. */
export const count = new StateGraph('count', { state: { total: sum() }, maxSteps: 2 })
  .addNode('add', () => ({ total: 1 }))
  .addEdge(START, 'add')
  .addConditionalEdges('add', ({ total }) => (total < 3 ? 'add' : END), ['add', END])
  .compile();

const held = new Map<string, () => void>();

/** Lets the `hold` run with this text go on, and tells whether it was waiting. */
export function release(text: string): boolean {
  held.get(text)?.();
  return held.delete(text);
}

export const hold = new StateGraph('hold', { state: { text: z.string() } })
  .addNode('first', async ({ text }, ctx) => {
    ctx.emit('one\n\ndata: ');
    await new Promise<void>((resolve, reject) => {
      held.set(text, resolve);
      ctx.signal.addEventListener('abort', () => reject(ctx.signal.reason));
    });
    ctx.emit('two');
  })
  .addNode('second', () => undefined)
  .addEdge(START, 'first')
  .addEdge('first', 'second')
  .compile();

export const paid = defineSignal('paid', z.object({ amount: z.number(), extra: z.unknown().optional() }));
export const stop = defineSignal('stop', z.void());

/** It gathers payments, which may come by the key in its text, until it is told to stop. */
export const till = new StateGraph('till', { state: { text: z.string(), got: append(z.unknown()) }, deadline: '60d' })
  .addNode('collect', async ({ text: key }, ctx) => {
    const got = [];
    for (;;) {
      const { name, data } = await ctx.waitFor([paid, stop], { key, timeout: '30d' });
      if (name === 'stop') return { got };
      got.push(data);
    }
  })
  .addEdge(START, 'collect')
  .compile();
