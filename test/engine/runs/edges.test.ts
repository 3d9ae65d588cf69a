import { append, PerdureError, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

// Where two features meet at an awkward moment.

const cluster = useCluster();
const log = append(z.string());
const refuses = () => Promise.reject(new PerdureError('NOPE', 'No.'));
const one = (name, node, options?, graphOptions?) =>
  new StateGraph(name, { state: { log }, ...graphOptions }).addNode('a', node, options).addEdge(START, 'a').compile();
const asks = (options?) =>
  new StateGraph('asks', { state: { log } })
    .addHumanNode('ask', { ask: 'Well?', apply: () => {}, ...options })
    .addEdge(START, 'ask')
    .compile();

async function started(graph, input = {}, options = {}) {
  const served = await cluster.serve(graph, options);
  return { ...served, run: await served.client.start(graph, input) };
}

test('a subgraph that fails while its parent is stopping does not stop the compensation', async () => {
  const [undoing, released] = [gate(), gate()];
  const undone = [];
  const slowToUndo = new StateGraph('slow', { state: { log } })
    .addNode('book', () => {}, { compensate: () => Promise.all([undoing.open(), released.opened]) })
    .addNode('fail', refuses)
    .addEdge(START, 'book')
    .addEdge('book', 'fail')
    .compile();
  const graph = new StateGraph('g', { state: { log } })
    .addNode('first', () => {}, { compensate: () => void undone.push('first') })
    .addNode('slow', slowToUndo)
    .addNode('watch', (_state, ctx) => aborted(ctx.signal).finally(released.open))
    .addNode('other', () => undoing.opened.then(refuses))
    .addEdge(START, 'first')
    .addConditionalEdges('first', () => ['slow', 'watch', 'other']);
  expect((await cluster.outcome(graph.compile())).error).toMatchObject({ code: 'NOPE', node: 'other' });
  expect(undone).toEqual(['first']);
});

test('a subgraph whose result was skipped is still undone', async () => {
  const undone = [];
  const graph = new StateGraph('g', { state: { log } })
    .addNode(
      'inner',
      one('inner', () => {}, { compensate: () => void undone.push('a') }),
      { output: refuses, onError: 'skip' },
    )
    .addNode('fail', refuses)
    .addEdge(START, 'inner')
    .addEdge('inner', 'fail');
  await cluster.outcome(graph.compile());
  expect(undone).toEqual(['a']);
});

test('a run that failed at its start is resumed with its input', async () => {
  let starts = 0;
  const graph = one(
    'g',
    () => ({ log: ['ran'] }),
    {},
    { middleware: [{ onStart: () => (starts++ === 0 ? refuses() : undefined) }] },
  );
  const { run } = await started(graph, { log: ['in'] });
  expect((await run.outcome()).error.code).toBe('NOPE');
  expect(await (await run.resume()).result()).toEqual({ log: ['in', 'ran'] });
});

test('a resumed run stops at a breakpoint that nobody ended', async () => {
  const graph = new StateGraph('g', { state: { log } })
    .addNode('pay', () => {})
    .addEdge(START, 'pay')
    .compile({ interruptBefore: ['pay'] });
  const { run } = await started(graph);
  await run.nextPause();
  await run.cancel();
  await run.outcome();
  expect((await (await run.resume()).nextPause()).next).toEqual(['pay']);
});

test('after a rollback, a turn on a newer state waits for the newer code', async () => {
  const version = (number) => one('chat', () => ({ log: [`v${number}`] }), {}, { version: number });
  const { client, first, worker } = await cluster.serve(version(2));
  const thread = client.thread('chat', crypto.randomUUID());
  await (await thread.send({})).result();
  await first.shutdown();
  const older = await worker([version(1)]);
  const turn = await thread.send({});
  await expect.poll(async () => (await turn.report()).stalled).toContain('version 2');
  await expect
    .poll(async () => (await cluster.temporal.workflow.getHandle(turn.id).describe()).raw.pendingActivities[0]?.attempt)
    .toBeGreaterThan(1);
  await older.shutdown();
  await worker([version(2)]);
  expect((await turn.result()).log).toEqual(['v2', 'v2']);
});

test("a message id is one tenant's own, and cannot be too long; a schema may give the tenant", async () => {
  const context = z.object({ tenantId: z.string().default('public') });
  const { client } = await cluster.serve(one('chat', () => ({ log: ['secret'] }), {}, { context }));
  const send = async (thread, tenantId, id?) =>
    (await client.thread('chat', thread).send({}, { id, context: { tenantId } })).outcome();
  await send('main', 'a', '1');
  expect((await send('main', 'b', '1')).error.code).toBe('FORBIDDEN');
  await expect(send('main', 'a', '語'.repeat(120))).rejects.toThrow('too long');
  await send('open', undefined);
  expect((await send('open', undefined)).ok).toBe(true);
});

test("a question that came and went while the parent's worker was down leaves no ghost", async () => {
  const elsewhere = await cluster.queue();
  const inner = asks({ timeout: 1, onTimeout: () => {} });
  const graph = one('g', inner, { taskQueue: elsewhere.settings.taskQueue });
  const { run, client, first, worker } = await started(graph);
  await expect.poll(async () => (await run.report()).nodes[0]?.runId).toBeDefined();
  await first.shutdown();
  await elsewhere.worker([inner]);
  await client.run(`${run.id}/a-1`).result();
  await worker([graph]);
  expect((await collect(run.events())).map(({ type }) => type)).toContain('answered');
  expect((await run.report()).questions).toMatchObject([{ status: 'timed-out' }]);
});

test('a question that an edit closed, two levels down, is closed on the root', async () => {
  const inner = new StateGraph('inner', { state: { log } })
    .addHumanNode('ask', { ask: 'First?', apply: () => {} })
    .addHumanNode('again', { ask: 'Second?', apply: () => {} })
    .addEdge(START, 'ask')
    .addEdge('ask', 'again')
    .compile();
  const { run, client } = await started(one('g', one('middle', inner)));
  await run.nextQuestion();
  await client.run(`${run.id}/a-1/a-1`).updateState({}, { asNode: 'ask' });
  await expect.poll(() => run.questions()).toMatchObject([{ prompt: 'Second?' }]);
});
