import { START, StateGraph } from 'perdure';
import { z } from 'zod';

export const dated = new StateGraph('dated', { state: { year: z.number(), start: z.date().optional() } })
  .addNode('findNewYear', ({ year }) => ({ start: new Date(Date.UTC(year, 0)) }))
  .addEdge(START, 'findNewYear')
  .compile();
