// Graphs that between them use the commands that came with format 2: steps, waits, signals, notices and steering.
import { append, defineSignal, PerdureError, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const paid = defineSignal('paid', z.number());
const state = { log: append(z.string()) };

export const collect = new StateGraph('collect', { state })
  .addNode('wait', async (_state, ctx) => {
    const late = await ctx.waitFor(paid, { timeout: 1 });
    await ctx.ask('ready', { prompt: 'Ready?' });
    return { log: [`${late} ${await ctx.waitFor(paid)} ${await ctx.waitFor(paid, { key: 'A-17' })}`] };
  })
  .addEdge(START, 'wait')
  .compile();

export const order = new StateGraph('order', { state, deadline: '1d', middleware: [{ onQuestion() {} }] })
  .addNode('work', async (_state, ctx) => {
    for (let page = 0; page < 25; page++) await ctx.step('page', () => 'x'.repeat(100));
    await Promise.race([ctx.sleep('nap', 1), ctx.ask('never', { prompt: 'Anyone?' })]);
    await ctx.ask('slow', { prompt: 'Anyone?', remind: 200, escalate: { after: 300, roles: ['boss'] }, timeout: 700 });
    return ctx.call(collect, {});
  })
  .addEdge(START, 'work')
  .compile();

export const overdue = new StateGraph('overdue', { state, deadline: 1000 })
  .addNode('book', (_state, ctx) => ctx.step('book', () => 1).then(() => ctx.sleep('nap', '1d')), { compensate() {} })
  .addEdge(START, 'book')
  .compile();

let failed = false;
export const steered = new StateGraph('steered', { state })
  .addHumanNode('hold', { ask: 'Go on?', apply: () => ({}) })
  .addNode('reply', ({ log }) => ({ log: [`re ${log.length}`] }), { steeredBy: ['log'] })
  .addNode(
    'once',
    () => {
      if (failed) return;
      failed = true;
      throw new PerdureError('REFUSED', 'The first time.');
    },
    { retry: { maximumAttempts: 1 } },
  )
  .addEdge(START, 'hold')
  .addEdge('hold', 'reply')
  .addEdge('reply', 'once')
  .compile();
