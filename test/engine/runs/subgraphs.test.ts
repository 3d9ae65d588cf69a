import { append, merge, overwrite, reduce, START, StateGraph, send, sum } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const log = append(z.string());
const around = (name, node, state = { log }, options?) =>
  new StateGraph(name, { state }).addNode('inner', node, options).addEdge(START, 'inner').compile();

test('rule 9: a subgraph hands back only what it wrote, at any depth', async () => {
  const state = {
    log,
    total: sum(),
    scores: merge(z.number()),
    words: reduce(z.string(), (all, word) => `${all} ${word}`, '>'),
    title: z.string(),
    kept: z.string(),
    reset: append(z.number()),
  };
  const leaf = new StateGraph('leaf', { state: { ...state, own: z.string().optional() } })
    .addNode('a', (seen) => ({
      log: [`saw ${seen.log} ${seen.words}`],
      total: 1,
      words: 'a',
      own: 'x',
      reset: overwrite([1]),
    }))
    .addNode('b', () => ({ log: ['b'], total: 2, scores: { b: 1 }, words: 'b', title: 'new', reset: [2] }))
    .addEdge(START, 'a')
    .addEdge('a', 'b')
    .compile();
  const root = new StateGraph('root', { state })
    .addNode('middle', around('middle', leaf, state))
    .addNode('sibling', () => ({ log: ['sibling'], kept: 'changed' }))
    .addEdge(START, 'middle')
    .addEdge(START, 'sibling')
    .compile();
  const input = { log: ['in'], total: 10, scores: { in: 1 }, words: 'in', title: 'old', kept: 'old', reset: [0] };
  expect((await cluster.outcome(root, input)).value).toEqual({
    log: ['in', 'saw in > in', 'b', 'sibling'],
    total: 13,
    scores: { in: 1, b: 1 },
    words: '> in a b',
    title: 'new',
    kept: 'changed',
    reset: [1, 2],
  });
});

test('mappings and sends give a subgraph its own state, and it gets the context', async () => {
  const double = new StateGraph('double', {
    state: { n: z.number(), out: z.string().optional() },
    output: ({ out }) => out,
  })
    .addNode('work', ({ n }, ctx) => ({ out: `${n * 2} ${ctx.context.tenantId}` }))
    .addEdge(START, 'work')
    .compile();
  const graph = new StateGraph('g', { state: { log } })
    .addNode('mapped', double, { input: (state) => ({ n: state.log.length }), output: (out) => ({ log: [out] }) })
    .addNode('sent', double, { output: (out, { n }) => ({ log: [`${n}: ${out}`] }) })
    .addConditionalEdges(START, () => [send('sent', { n: 5 }), send('sent', { n: 6 })], ['sent'])
    .addEdge('sent', 'mapped')
    .compile();
  expect((await cluster.outcome(graph, {}, { context: { tenantId: 't' } })).value.log).toEqual([
    '5: 10 t',
    '6: 12 t',
    '4 t',
  ]);
});

test('a question two levels down is answered through the root, and each node runs once', async () => {
  const calls = [];
  const leaf = new StateGraph('leaf', { state: { log } })
    .addNode('before', () => void calls.push('before'))
    .addHumanNode('ask', { ask: 'Name?', answer: z.string().min(2), apply: (_state, name) => ({ log: [name] }) })
    .addNode('after', () => void calls.push('after'))
    .addEdge(START, 'before')
    .addEdge('before', 'ask')
    .addEdge('ask', 'after')
    .compile();
  const graph = around('root', around('middle', leaf));
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const id = 'inner-1/inner-1/ask-2';
  const told = [];
  for await (const event of run.events()) {
    if (event.path.length === 2) told.push(`${event.type} ${event.node ?? ''}`.trim());
    if (event.type !== 'question') continue;
    expect(event.question.id).toBe(id);
    expect(await run.questions()).toMatchObject([{ id, node: 'ask' }]);
    expect(await cluster.temporal.workflow.getHandle(run.id).query('questions')).toMatchObject([{ id }]);
    await expect(run.updateState({ log: ['x'] })).rejects.toThrow('while a subgraph runs');
    await expect(run.answer(id, 'A')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
    await run.answer(id, 'Ada');
  }
  expect(await run.result()).toEqual({ log: ['Ada'] });
  expect(calls).toEqual(['before', 'after']);
  expect(told.slice(1, 6)).toEqual([
    'node-finished before',
    'node-started ask',
    'question',
    'answered',
    'node-finished ask',
  ]);
  const report = await run.report();
  expect(report).toMatchObject({ questions: [{ id, answer: 'Ada' }], nodes: [{ output: { log: ['Ada'] } }] });
  expect((await client.run(report.nodes[0].runId).report()).graph).toBe('middle');
});

test('a fast branch made a subgraph does not wait for its slow sibling', async () => {
  const second = gate();
  const fast = new StateGraph('fast', { state: { log } })
    .addNode('one', () => ({ log: ['one'] }))
    .addNode('two', () => second.open())
    .addEdge(START, 'one')
    .addEdge('one', 'two')
    .compile();
  const graph = new StateGraph('g', { state: { log } })
    .addNode('fast', fast)
    .addNode('slow', () => second.opened)
    .addConditionalEdges(START, () => ['fast', 'slow']);
  expect((await cluster.outcome(graph.compile())).value).toEqual({ log: ['one'] });
});

test('cancellation reaches a subgraph', async () => {
  const started = gate();
  const graph = around(
    'root',
    around('leaf', (_state, ctx) => Promise.all([started.open(), aborted(ctx.signal)])),
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await started.opened;
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  expect((await client.run(`${run.id}/inner-1`).report()).nodes).toMatchObject([{ status: 'cancelled' }]);
});

test("a subgraph's error is the run's, and resume repeats none of its finished nodes", async () => {
  const calls = [];
  const leaf = new StateGraph('leaf', { state: { log } })
    .addNode('a', () => ({ log: [`a${calls.push('a')}`] }))
    .addNode('b', () => (calls.push('b') === 2 ? Promise.reject(new Error('down')) : { log: ['b'] }), {
      retry: { maximumAttempts: 1 },
    })
    .addEdge(START, 'a')
    .addEdge('a', 'b')
    .compile();
  const graph = around('root', around('middle', leaf));
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { log: ['in'] });
  expect((await run.outcome()).error).toMatchObject({ code: 'NODE_FAILED', graph: 'leaf', node: 'b' });
  await expect(client.run(`${run.id}/inner-1`).resume()).rejects.toMatchObject({ code: 'NOT_RESUMABLE' });
  expect(await (await run.resume()).result()).toEqual({ log: ['in', 'a1', 'b'] });
  expect(calls).toEqual(['a', 'b', 'b']);
  const ends = (await collect(run.events())).filter(({ type, node }) => node === 'b' && type !== 'node-started');
  expect(ends.map(({ type }) => type)).toEqual(['node-failed', 'node-finished']);
});

test("a subgraph's breakpoint shows on the root, and the root ends it", async () => {
  const leaf = new StateGraph('leaf', { state: { log } })
    .addNode('a', (state) => ({ log: [`saw ${state.log}`] }))
    .addEdge(START, 'a')
    .compile({ interruptBefore: ['a'] });
  const graph = around('root', leaf);
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const pause = await run.nextPause();
  expect(pause).toEqual({ runId: `${run.id}/inner-1`, step: 1, next: ['a'] });
  await client.run(pause.runId).updateState({ log: ['edit'] });
  await run.resume();
  expect(await run.result()).toEqual({ log: ['edit', 'saw edit'] });
});

test('a subgraph that continues as new at every step ends, and sends its parent no signal for it', async () => {
  const inner = new StateGraph('steps', { state: { log } })
    .addNode('step', () => ({ log: ['step'] }))
    .addEdge(START, 'step')
    .addConditionalEdges('step', (state) => (state.log.length < 4 ? 'step' : []), ['step'])
    .compile();
  const graph = around('outer', inner);
  const run = await (await cluster.serve(graph, { limits: { partEvents: 5 } })).client.start(graph, {});
  expect((await run.result()).log).toHaveLength(4);
  expect((await cluster.histories(`${run.id}/inner-1`)).length).toBeGreaterThanOrEqual(4);
  const events = (await cluster.histories(run.id)).flatMap((history) => history.events);
  // The one signal is the handback.
  expect(events.filter((event) => event.workflowExecutionSignaledEventAttributes)).toHaveLength(1);
});
