import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { append, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const interview = new StateGraph('interview', { state: { topic: z.string(), answers: append(z.unknown()) } })
  .addNode('draft', async ({ topic }, ctx) => {
    console.log('from console.log');
    ctx.log.info('drafting', { topic });
    ctx.emit(`About ${topic}.\n`);
    await sleep(100);
    ctx.emit('The end.');
  })
  .addHumanNode('approve', {
    ask: ({ topic }) => `Publish ${topic}?`,
    data: ({ topic }) => ({ topic }),
    answer: z.boolean(),
    apply: (_state, answer) => ({ answers: [answer] }),
  })
  .addHumanNode('colour', {
    ask: 'Which colour?',
    options: [
      { id: 'red', label: 'Warm', description: 'like a brick' },
      { id: 'blue', label: 'Cold' },
    ],
    apply: (_state, answer) => ({ answers: [answer] }),
  })
  .addHumanNode('size', {
    ask: 'How large?',
    answer: z.object({ width: z.number() }),
    apply: (_state, answer) => ({ answers: [answer] }),
  })
  .addEdge(START, 'draft')
  .addEdge('draft', 'approve')
  .addEdge('approve', 'colour')
  .addEdge('colour', 'size')
  .compile();

export const count = new StateGraph('count', { state: { n: z.number() } })
  .addNode('double', ({ n }) => ({ n: n * 2 }))
  .addNode('increment', ({ n }) => ({ n: n + 1 }))
  .addEdge(START, 'double')
  .addEdge('double', 'increment')
  .compile();

export const chat = new StateGraph('chat', { state: { said: append(z.string()) } })
  .addNode('reply', ({ said }) => ({ said: [`heard ${said.length}`] }))
  .addEdge(START, 'reply')
  .compile();

export const exotic = new StateGraph('exotic', { state: { at: z.date(), rest: z.unknown().optional() } })
  .addNode('make', () => ({ rest: [new Map([['a', 1n]]), new Set([2]), new Uint8Array([1, 2])] }))
  .addEdge(START, 'make')
  .compile();

export const broken = new StateGraph('broken', { state: {} })
  .addNode('reserve', () => undefined, { compensate: () => undefined })
  .addNode(
    'charge',
    () => {
      throw new Error('card declined');
    },
    { retry: { maximumAttempts: 2, initialInterval: 200 } },
  )
  .addEdge(START, 'reserve')
  .addEdge('reserve', 'charge')
  .compile();

/** Runs until its file exists, whatever it is told. */
export const stubborn = new StateGraph('stubborn', { state: { file: z.string() } })
  .addNode('wait', async ({ file }, ctx) => {
    ctx.emit('waiting for the file');
    while (!existsSync(file)) await sleep(20);
  })
  .addEdge(START, 'wait')
  .compile();

export const hurried = new StateGraph('hurried', { state: { name: z.string().optional() } })
  .addHumanNode('name', {
    ask: 'Your name?',
    apply: (_state, name) => ({ name }),
    timeout: '2s',
    onTimeout: () => ({ name: 'nobody' }),
  })
  .addEdge(START, 'name')
  .compile();

export const payment = new StateGraph('payment', { state: { amount: z.number(), paid: z.number().optional() } })
  .addHumanNode('approve', {
    ask: ({ amount }) => `Pay ${amount}?`,
    answer: z.boolean(),
    apply: ({ amount }, yes) => ({ paid: yes ? amount : 0 }),
  })
  .addEdge(START, 'approve')
  .compile();

// A timer that would keep a careless command alive.
setInterval(() => undefined, 1000);
