import { START, StateGraph } from 'perdure';
import { executeGraph } from 'perdure/workflow';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

declare function charge(order: string, cents: number): Promise<{ receipt: string }>;
declare function tidy(): Promise<void>;
const taskQueue = 'billing';

const review = new StateGraph('review', { state: { files: z.array(z.string()) }, output: ({ files }) => files.length })
  .addNode('call', async (_state, ctx) => {
    expectTypeOf(await ctx.executeChild(charge, { taskQueue, args: ['A', 1] })).toEqualTypeOf<{ receipt: string }>();
    const named = await ctx.executeActivity<typeof charge>('charge', { taskQueue, args: ['A', 1] });
    expectTypeOf(named).toEqualTypeOf<{ receipt: string }>();
    expectTypeOf(await ctx.executeChild('Untyped', { taskQueue, args: [1] })).toBeUnknown();
    await ctx.executeChild(tidy, { taskQueue });
    // @ts-expect-error: the arguments are in the wrong order
    await ctx.executeChild(charge, { taskQueue, args: [1, 'A'] });
    // @ts-expect-error: it has arguments
    await ctx.executeChild(charge, { taskQueue });
  })
  .addNode('steered', () => ({}), { steeredBy: ['files'] })
  // @ts-expect-error: the state has no such key
  .addNode('misled', () => ({}), { steeredBy: ['filez'] })
  .addEdge(START, 'call')
  .compile();

expectTypeOf(await executeGraph<typeof review>('review', { files: [] })).toBeNumber();
expectTypeOf(await executeGraph('anything', { any: 1 })).toBeUnknown();
// @ts-expect-error: that is not its name
await executeGraph<typeof review>('reviw', { files: [] });
// @ts-expect-error: its input has files
await executeGraph<typeof review>('review', {});
