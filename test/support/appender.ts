import { append, END, reduce, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const upTo = (n: number) => [...Array(n).keys()];

export const APPENDING = [
  ['a built-in reducer', append(z.string())],
  ['a custom reducer', reduce(z.array(z.string()), (all, more) => all.concat(more), [])],
];

export const appender = (items, options = {}, length = 2000) =>
  new StateGraph('g', { state: { items, steps: z.number() }, maxSteps: 10_000, output: (state) => state.items.length })
    .addNode('add', (state) => ({ items: [String(state.items.length).padEnd(length, '.')] }), options)
    .addEdge(START, 'add')
    .addConditionalEdges('add', (state) => (state.items.length < state.steps ? 'add' : END), ['add', END])
    .compile();
