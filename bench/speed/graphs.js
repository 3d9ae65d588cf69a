import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { append, END, START, StateGraph, send, sum } from '../../dist/index.js';
import { noteOf } from '../text.js';

const untilDone = ({ count, steps }) => (count < steps ? 'step' : END);

function loopOf(name, state, step, options) {
  return new StateGraph(name, { state: { steps: z.number(), count: sum(), ...state }, maxSteps: 1000 })
    .addNode('step', step, options)
    .addEdge(START, 'step')
    .addConditionalEdges('step', untilDone, ['step', END])
    .compile();
}

export const loop = loopOf('loop', {}, () => ({ count: 1 }));
export const localLoop = loopOf('localLoop', {}, () => ({ count: 1 }), { local: true });
/** With a timeout of its own, each step is a local activity of its own, as those of different nodes are. */
export const apartLoop = loopOf('apartLoop', {}, () => ({ count: 1 }), { local: true, timeout: '10m' });
export const waitingLoop = loopOf('waitingLoop', { wait: z.number() }, ({ wait }) => sleep(wait, { count: 1 }));
export const appendingLoop = loopOf(
  'appendingLoop',
  { seed: z.string(), notes: append(z.string()) },
  ({ seed, notes }) => ({ count: 1, notes: [noteOf(seed, notes.length)] }),
);

export const fanOut = new StateGraph('fanOut', { state: { width: z.number(), doubles: append(z.number()) } })
  .addNode('double', ({ item }) => ({ doubles: [item * 2] }), { input: z.object({ item: z.number() }) })
  .addConditionalEdges(START, ({ width }) => Array.from({ length: width }, (_, item) => send('double', { item })), [
    'double',
  ])
  .compile();

/** Each token is the time at which it was emitted. */
export const streaming = new StateGraph('streaming', { state: { tokens: z.number(), gap: z.number() } })
  .addNode('speak', async ({ tokens, gap }, ctx) => {
    for (let token = 0; token < tokens; token++) {
      ctx.emit(`${performance.now()} `);
      await sleep(gap);
    }
  })
  .addEdge(START, 'speak')
  .compile();
