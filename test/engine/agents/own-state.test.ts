import { append, reduce, sum } from 'perdure';
import { createAgent, todoTools, tool, workspaceTools } from 'perdure/agents';
import { scriptedModel } from 'perdure/testing';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { calls, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

/** Makes the calls that a request lists, and then answers. */
const relay = () =>
  scriptedModel(({ prompt }) => {
    const [{ text }] = prompt.at(-1).content;
    return text ? calls(...JSON.parse(text)) : 'Done.';
  });
const making = (...made) => say(JSON.stringify(made));

test('calls that run at once merge by the reducers, and no attempt or wait makes an update count twice', async () => {
  const charged = vi.fn();
  const unlucky = new Set([9, 2]);
  const buy = tool({
    name: 'buy',
    description: 'Buys.',
    input: z.object({ price: z.number() }),
    retry: { initialInterval: 1 },
    async execute({ price }, ctx) {
      ctx.update({ notes: [`attempt ${ctx.attempt} saw ${ctx.state.total}`] });
      await ctx.step('charge', () => charged(ctx.update({ total: price, most: price })));
      if (unlucky.delete(price)) throw new Error('down');
      // To check the answer, the tool is entered with its state too.
      if (price > 5) await ctx.ask('sure', { prompt: `${ctx.state.owner}?`, answer: z.boolean() });
    },
  });
  const state = { owner: z.string(), notes: append(z.string()), total: sum(), most: reduce(z.number(), Math.max, 0) };
  const agent = createAgent({ name: 'agent', model: relay(), tools: [buy], state });
  const { client } = await cluster.serve(agent);
  const run = await client.start(agent, {
    owner: 'ada',
    total: 1,
    ...making(['buy', { price: 9 }], ['buy', { price: 2 }]),
  });
  const { id, prompt } = await run.nextQuestion();
  expect(prompt).toBe('ada?');
  await expect(run.answer(id, 'yes')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await run.answer(id, true);
  expect(await run.result()).toMatchObject({ total: 12, most: 9, notes: ['attempt 2 saw 1', 'attempt 2 saw 1'] });
  expect(charged).toHaveBeenCalledTimes(2);
});

test('a thread keeps the to-do list and the workspace, and a fork has them as they were', async () => {
  const agent = createAgent({ name: 'agent', model: relay(), tools: [...todoTools(), ...workspaceTools()] });
  const { client } = await cluster.serve(agent);
  const thread = client.thread(agent, crypto.randomUUID());
  const todos = [{ text: 'Write', status: 'pending' }];
  // Too large for a task to carry, so its worker must find it by its version.
  const padding = '.'.repeat(10_000);
  const edit = (find) => ['edit_file', { path: 'a.md', find, replace: find.toUpperCase() }];
  await thread.send(making(['write_todos', { todos }], ['write_file', { path: 'a.md', text: `a b${padding}` }]));
  const turn = await thread.send(making(edit('a'), edit('b')));
  expect(await turn.result()).toMatchObject({ todos, files: { 'a.md': `A B${padding}` } });
  expect((await turn.report()).usage.toolCalls).toBe(2);

  const halfway = (await turn.checkpoints()).find(
    ({ changed }) => changed.includes('files') && !changed.includes('todos'),
  );
  const fork = await turn.fork(halfway.id, { update: { files: { 'a.md': 'b!' } } });
  expect(await fork.result()).toMatchObject({ todos, files: { 'a.md': 'B!' } });
});
