import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { append, END, reduce, START, StateGraph, send, sum } from '../../dist/index.js';
import { noteOf, textOf } from '../text.js';
import { withEffect } from './effects.js';

export const MAX_CONCURRENCY = 50;

const ITEM = { input: z.object({ item: z.number() }) };
const sendItems = (node, count) => Array.from({ length: count }, (_, item) => send(node, { item }));
const stepOf = (_input, { step }) => step;
const itemOf = ({ item }) => item;
const untilDone = ({ count, steps }) => (count < steps ? 'step' : END);

/**
 * A loop with one detour. In that step, questions are open beside enough `fill` tasks to fill the history, so that the
 * run must continue as new while it waits for answers.
 */
export const longLoop = new StateGraph('longLoop', {
  state: {
    steps: z.number(),
    detour: z.object({ after: z.number(), questions: z.number(), fillers: z.number() }),
    count: sum(),
    answers: append(z.number()),
  },
})
  .addNode(
    'step',
    withEffect(stepOf, () => ({ count: 1 })),
  )
  .addNode(
    'fill',
    withEffect(itemOf, () => ({})),
    ITEM,
  )
  .addHumanNode('ask', {
    ...ITEM,
    ask: ({ item }) => `${item}`,
    answer: z.number(),
    apply: (_input, answer) => ({ answers: [answer] }),
  })
  .addEdge(START, 'step')
  .addConditionalEdges(
    'step',
    ({ count, steps, detour }) =>
      count === detour.after
        ? [...sendItems('ask', detour.questions), ...sendItems('fill', detour.fillers)]
        : untilDone({ count, steps }),
    ['step', 'ask', 'fill', END],
  )
  .addEdge('ask', 'step')
  .addEdge('fill', 'step')
  .compile();

function appending(name, notes) {
  return new StateGraph(name, { state: { steps: z.number(), seed: z.string(), count: sum(), notes } })
    .addNode(
      'step',
      withEffect(stepOf, ({ seed, notes }) => ({ count: 1, notes: [noteOf(seed, notes.length)] })),
    )
    .addEdge(START, 'step')
    .addConditionalEdges('step', untilDone, ['step', END])
    .compile();
}

export const builtInAppend = appending('builtInAppend', append(z.string()));
export const customAppend = appending(
  'customAppend',
  reduce(z.array(z.string()), (notes, more) => [...notes, ...more], []),
);

/** One node that takes durable steps, one after another. */
export const stepper = new StateGraph('stepper', { state: { steps: z.number(), total: sum() } })
  .addNode('work', async ({ steps }, ctx) => {
    let total = 0;
    for (let item = 0; item < steps; item++) total += await ctx.step('add', () => item);
    return { total };
  })
  .addEdge(START, 'work')
  .compile();

/** Its tasks wait long enough that the limit, and not the machine, decides how many run at once. */
export const wide = new StateGraph('wide', { state: { width: z.number(), doubles: append(z.number()) } })
  .addNode(
    'double',
    withEffect(itemOf, ({ item }) => sleep(400, { doubles: [item * 2] })),
    { ...ITEM, maxConcurrency: MAX_CONCURRENCY },
  )
  .addConditionalEdges(START, ({ width }) => sendItems('double', width), ['double'])
  .compile();

export const BRANCHES = 200;
export const branchName = (index) => `branch${String(index).padStart(3, '0')}`;

/** Branches by edges, so that each is given the whole state, and shows it by returning its own part. */
const branching = new StateGraph('branches', { state: { pages: z.array(z.string()), heads: append(z.string()) } });
for (let index = 0; index < BRANCHES; index++) {
  const read = ({ pages }) => sleep(index * 5, { heads: [pages[index].slice(0, 20)] });
  branching
    .addNode(
      branchName(index),
      withEffect(() => index, read),
    )
    .addEdge(START, branchName(index));
}

export const branches = branching.compile();

export const PARCEL_LENGTH = 200 * 1024;

export const heavy = new StateGraph('heavy', { state: { width: z.number(), parcels: append(z.string()) } })
  .addNode(
    'swap',
    withEffect(itemOf, ({ parcel }) => sleep(200, { parcels: [textOf(parcel, PARCEL_LENGTH)] })),
    { input: z.object({ item: z.number(), parcel: z.string() }) },
  )
  .addConditionalEdges(
    START,
    ({ width }) =>
      Array.from({ length: width }, (_, item) => send('swap', { item, parcel: textOf(item, PARCEL_LENGTH) })),
    ['swap'],
  )
  .compile();

/** Each node makes a value from every byte of the one before, and waits so that there is time to kill it. */
const rework = withEffect(stepOf, async ({ value }) => {
  await sleep(1000);
  return { value: textOf(value, value.length) };
});

export const huge = new StateGraph('huge', { state: { value: z.string() } })
  .addNode('first', rework)
  .addNode('second', rework)
  .addEdge(START, 'first')
  .addEdge('first', 'second')
  .compile();

export const waiting = new StateGraph('waiting', {
  state: { item: z.number(), note: z.string(), answer: z.number().optional() },
})
  .addHumanNode('ask', {
    ask: withEffect(itemOf, ({ item }) => `${item}`),
    answer: z.number(),
    apply: (_state, answer) => ({ answer }),
  })
  .addEdge(START, 'ask')
  .compile();

/** Each turn's result is the whole conversation, as an agent's is. */
export const chat = new StateGraph('chat', { state: { said: append(z.string()) } })
  .addNode(
    'reply',
    withEffect(
      ({ said }) => said.length,
      ({ said }) => ({ said: [noteOf(said.at(-1), said.length)] }),
    ),
  )
  .addEdge(START, 'reply')
  .compile();
