import { append, merge, overwrite, reduce, remove, sum } from 'perdure';
import { createAgent, todoTools, tool, workspaceTools } from 'perdure/agents';
import { cache } from 'perdure/middleware';
import { runNode, scriptedModel, testStore } from 'perdure/testing';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { adding, runAgent } from '../../support/agent-loop.ts';
import { calls, lines } from '../../support/agents.ts';

const state = {
  notes: append(z.string()),
  count: sum(),
  seen: merge(z.boolean()),
  trail: reduce(z.string(), (trail, step) => trail + step, ''),
  mood: z.string().optional(),
};
const doing = (execute, more = {}) => tool({ name: 'do', description: 'Does.', input: z.object({}), execute, ...more });
const agentWith = (options) =>
  createAgent({ name: 'agent', state, model: scriptedModel([calls(['do', {}]), 'Done.']), ...options });
const run = async (options, given = {}) => (await runAgent(agentWith(options), adding(given, 'Go.'))).state;

test("a call's updates go through the channels in order", async () => {
  const given = { notes: ['old'], trail: '>', mood: 'calm' };
  const updating = (...updates) => ({ tools: [doing((_input, ctx) => updates.forEach(ctx.update))] });
  const all = (n) => ({ notes: [n], count: 1, seen: { [n]: true }, trail: n, mood: n });
  expect(await run(updating(all('a'), all('b'), { seen: remove('a') }), given)).toEqual(
    expect.objectContaining({ notes: ['old', 'a', 'b'], count: 2, seen: { b: true }, trail: '>ab', mood: 'b' }),
  );
  const afresh = { notes: overwrite([]), trail: overwrite('#'), count: overwrite(10) };
  const after = await run(updating(afresh, all('a'), afresh, all('b'), { mood: remove() }), given);
  expect([after.notes, after.trail, after.count, after.mood]).toEqual([['b'], '#b', 11, undefined]);
});

test('instructions, hooks and conditions read the state and update it', async () => {
  const note = (name) => (ctx) => ctx.update({ notes: [`${name} ${ctx.state.count}`], count: 1 });
  const model = scriptedModel([calls(['do', {}]), 'Done.']);
  const { notes } = await run({
    model,
    instructions: ({ count }) => `At ${count}.`,
    tools: [doing((_input, ctx) => note('tool')(ctx), { needsApproval: (_input, ctx) => ctx.state.count > 9 })],
    hooks: [
      {
        beforeAgent: (_state, ctx) => note('first')(ctx) ?? { notes: ['returned'] },
        afterModel: (_response, ctx) => note('model')(ctx),
        aroundTool: ({ input }, next, ctx) => note('around')(ctx) ?? next(input),
        afterAgent: (_state, ctx) => note('last')(ctx),
      },
    ],
  });
  expect(notes).toEqual(['first 0', 'returned', 'model 1', 'around 2', 'tool 2', 'model 4', 'last 5']);
  expect(model.requests.map(({ prompt }) => prompt[0].content)).toEqual(['At 1.', 'At 4.']);
});

test('the updates of what failed do not count, though its failure is caught', async () => {
  let tries = 0;
  const failing = (ctx, note) => {
    ctx.update({ notes: [note] });
    throw new Error('down');
  };
  const flaky = doing(async (_input, ctx) => {
    if (++tries === 1) failing(ctx, 'first try');
    await ctx.step('optional', () => failing(ctx, 'step')).catch(() => undefined);
    ctx.update({ notes: ['second try'] });
  });
  const again = { aroundTool: ({ input }, next) => next(input).catch(() => next(input)) };
  expect((await run({ tools: [flaky], hooks: [again] })).notes).toEqual(['second try']);

  const withheld = doing((_input, ctx) => ctx.update({ count: 1 }), { checks: { never: () => false } });
  expect((await run({ tools: [withheld] })).count).toBe(0);
  const counting = { beforeModel: (_request, ctx) => ctx.update({ count: 1 }) };
  const fallback = { model: scriptedModel([new Error('down')]), fallbackModels: [scriptedModel(['Hi.'])] };
  expect(await run({ ...fallback, hooks: [counting] })).toMatchObject({ answer: 'Hi.', count: 1 });
});

test("a step's updates count once, however often its tool is entered", async () => {
  const work = vi.fn((ctx) => ctx.update({ notes: ['in step'], trail: overwrite('#') }) ?? 7);
  const slow = doing(async (_input, ctx) => {
    ctx.update({ notes: ['before'] });
    const value = await ctx.step('outer', () => ctx.step('inner', () => work(ctx)));
    await ctx.sleep('one', '1d');
    await ctx.sleep('two', '1d');
    ctx.update({ notes: ['after'] });
    return value;
  });
  const after = await run({ tools: [slow], budget: { time: '1h' } });
  expect([after.notes, after.trail, after.messages[2].content]).toEqual([['before', 'in step', 'after'], '#', '7']);
  expect(work).toHaveBeenCalledTimes(1);
});

test('a cached result brings its updates', async () => {
  const execute = vi.fn((_input, ctx) => ctx.update({ notes: ['source'], mood: remove() }));
  const agent = agentWith({ tools: [doing(execute, { middleware: [cache()] })] });
  const options = { state: { mood: 'calm' }, store: testStore() };
  for (const id of ['a', 'b']) {
    const { state } = await runNode(agent, 'tool:do', { name: 'do', id, input: {}, allowance: {} }, options);
    expect([state.notes, state.mood]).toEqual([['source'], undefined]);
  }
  expect(execute).toHaveBeenCalledTimes(1);
});

test('mistakes name their cause', async () => {
  const told = async (execute, more = {}) => (await run({ tools: [doing(execute)], ...more })).messages[2].content;
  expect(await told((_input, ctx) => ctx.update({ note: [] }))).toContain('Did you mean "notes"?');
  expect(await told((_input, ctx) => ctx.update({ count: 'one' }))).toMatch(/^The tool ran.*count: expected number/);
  expect(await told((_input, ctx) => ctx.state.count, { state: undefined })).toContain('or the tool a "state"');
  await expect(doing((_input, ctx) => ctx.state.count).call({})).rejects.toThrow('give the call { state }');
  await expect(doing((_input, ctx) => ctx.update({})).call({})).rejects.toThrow('Give the call { update }');
  expect(() => agentWith({ state: { answer: z.string() } })).toThrow("is the loop's own");
  expect(() => agentWith({ state: z.object({}) })).toThrow('"shape"');
  expect(() => agentWith({ state: { files: sum() }, tools: workspaceTools() })).toThrow('different kinds of channel');
});

describe('ready-made tools', () => {
  /** The state after one reply with these calls, and their results. */
  async function afterCalls(tools, given, ...made) {
    const state = await run({ state: undefined, tools, model: scriptedModel([calls(...made), 'Done.']) }, given);
    return { ...state, told: lines(state.messages).slice(2, -1) };
  }

  test('the to-do list is written and read', async () => {
    const todos = [
      { text: 'Plan', status: 'done' },
      { text: 'Write', status: 'pending' },
    ];
    const read = ['read_todos', {}];
    expect(await afterCalls(todoTools(), {}, read, ['write_todos', { todos }], read)).toMatchObject({
      todos,
      told: ['tool: The list is empty.', 'tool: Saved. 1 of 2 are done.', 'tool: [done] Plan\n[pending] Write'],
    });
  });

  test('each call on the workspace sees what the one before it did', async () => {
    const { files, told } = await afterCalls(
      workspaceTools(),
      { files: { '/given.md': 'one two', 'old.md': '' } },
      ['edit_file', { path: 'given.md', find: 'one', replace: '$& 1' }],
      ['edit_file', { path: './given.md', find: 'two', replace: '2' }],
      ['write_file', { path: '../notes//a.md', text: 'é' }],
      ['delete_file', { path: 'old.md' }],
      ['read_file', { path: 'notes/a.md' }],
      ['list_files', {}],
    );
    expect(files).toEqual({ '/given.md': '$& 1 2', 'notes/a.md': 'é' });
    expect(told.slice(-2)).toEqual(['tool: é', 'tool: /given.md (6 bytes)\nnotes/a.md (2 bytes)']);
  });

  test.each([
    ['read_file', { path: 'constructor' }, 'There is no file constructor'],
    ['delete_file', { path: 'b.md' }, 'There is no file b.md'],
    ['write_file', { path: '__proto__', text: '' }, 'cannot be the name'],
    ['write_file', { path: '.', text: '' }, 'cannot be the name'],
    ['write_file', { path: 'b.md', text: 'x'.repeat(20) }, 'may take 20'],
    ['edit_file', { path: 'a.md', find: 'aa', replace: '' }, 'more than once'],
    ['edit_file', { path: 'a.md', find: 'b', replace: '' }, 'is not in a.md'],
  ])('%s refuses %j', async (name, input, reason) => {
    const given = { files: { 'a.md': 'aaa' } };
    const { files, told } = await afterCalls(workspaceTools({ maxBytes: 20 }), given, [name, input]);
    expect([files, told]).toEqual([given.files, [expect.stringContaining(reason)]]);
  });
});
