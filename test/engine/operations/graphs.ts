import { append, END, START, StateGraph } from 'perdure';
import { z } from 'zod';
import { big } from './namespace.ts';

export const echo = new StateGraph('echo', { state: { text: z.string(), copy: z.string().optional() } })
  .addNode('repeat', ({ text }) => ({ copy: `${text}!` }))
  .addEdge(START, 'repeat')
  .compile();

export const asking = new StateGraph('asking', { state: { text: z.string(), reply: z.string().optional() } })
  .addHumanNode('ask', { ask: 'Well?', answer: z.string(), apply: (_state, reply) => ({ reply }) })
  .addEdge(START, 'ask')
  .compile();

export const chat = new StateGraph('chat', { state: { said: append(z.string()) } })
  .addNode('reply', ({ said }) => ({ said: [big(String(said.length), 6000)] }))
  .addEdge(START, 'reply')
  .compile();

/** With low limits it continues as new, and its state becomes a chain of blobs. */
export const growing = new StateGraph('growing', { state: { items: append(z.string()) } })
  .addNode('grow', ({ items }) => ({ items: [big(String(items.length))] }))
  .addEdge(START, 'grow')
  .addConditionalEdges('grow', ({ items }) => (items.length < 6 ? 'grow' : END), ['grow', END])
  .compile();

export const GROWN = ['0', '1', '2', '3', '4', '5'].map((digit) => big(digit));
