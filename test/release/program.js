// A user's program, as written against the first release. Later releases add to this file, and change nothing in it.
import { append, START, StateGraph } from 'perdure';
import { createAgent, tool } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { cache } from 'perdure/middleware';
import { scriptedModel } from 'perdure/testing';
import { z } from 'zod';
import { chat, tour, undone } from './replay-graphs.js';

export const VALUES = {
  date: new Date('2026-01-02T03:04:05Z'),
  map: new Map([[1, new Set(['a'])]]),
  big: 2n ** 70n,
  bytes: new Uint8Array([0, 255]),
  large: 'x'.repeat(300_000),
};

/** Protects nothing: it is here so that tests can read what was stored under it. */
export const SEALED = { taskQueue: 'sealed', encryptionKey: Buffer.alloc(32, 7).toString('base64') };

const keep = new StateGraph('keep', { state: { values: z.unknown(), said: append(z.string()) } })
  .addHumanNode('ask', { ask: 'Keep?', answer: z.string(), apply: (_state, said) => ({ said: [said] }) })
  .addEdge(START, 'ask')
  .compile();

const cached = new StateGraph('cached', { state: { madeBy: z.string().optional() } })
  .addNode('make', (_state, ctx) => ({ madeBy: ctx.runId }), { middleware: [cache({ ttl: '36500d' })] })
  .addEdge(START, 'make')
  .compile();

const refund = tool({
  name: 'refund',
  description: 'Pays an order back.',
  input: z.object({ order: z.number() }),
  needsApproval: true,
  execute: ({ order }) => `Order ${order} is refunded.`,
});

/** Each process has a script of its own, which begins where that process does. */
export function graphsFor(script) {
  const support = createAgent({ name: 'support', model: scriptedModel(script), tools: [refund] });
  const asking = pipeline('asking', z.string())
    .step('wrap', (values) => ({ values }))
    .step('keep', keep)
    .step('count', ({ values, said }) => `${values} ${said}`)
    .compile();
  return [tour, undone, chat, keep, cached, support, asking];
}
