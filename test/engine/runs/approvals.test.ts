import { append, command, END, merge, START, StateGraph, send } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { clientOn, openSession } from '../../../src/client/connect.ts';
import { collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

const asking = (options = {}) =>
  new StateGraph('g', { state: { got: z.unknown().optional() } })
    .addHumanNode('ask', { ask: 'Well?', answer: z.boolean(), apply: (_state, got) => ({ got }), ...options })
    .addEdge(START, 'ask')
    .compile();

async function started(graph, input = {}) {
  const served = await cluster.serve(graph);
  const run = await served.client.start(graph, input);
  return { ...served, run, raw: cluster.temporal.workflow.getHandle(run.id) };
}

test('a question has its prompt, data, options and schema, and the report has the answer', async () => {
  const options = [
    { id: 'ship', label: 'Ship it', description: 'Today' },
    { id: 'hold', label: 'Hold' },
  ];
  const apply = (_state, choice, ctx) => ({ got: [choice, ctx.comment] });
  const { run } = await started(asking({ answer: undefined, options, data: () => ({ due: new Date(0) }), apply }));
  const question = await run.nextQuestion();
  expect(question).toEqual({
    id: 'ask-1',
    node: 'ask',
    prompt: 'Well?',
    data: { due: new Date(0) },
    options,
    schema: { type: 'string', enum: ['ship', 'hold'] },
    revision: 1,
    askedAt: expect.any(Date),
  });
  expect(await run.report()).toMatchObject({ status: 'waiting', nodes: [{ node: 'ask', status: 'waiting' }] });

  await expect(run.answer(question.id, 'maybe')).rejects.toMatchObject({
    code: 'INVALID_ANSWER',
    message: expect.stringContaining('"ship"'),
  });
  expect(await run.answer(question.id, 'ship', { comment: 'Looks right' })).toBe('accepted');
  await expect(run.answer(question.id, 'hold')).rejects.toMatchObject({ code: 'QUESTION_NOT_OPEN' });
  expect(await run.result()).toEqual({ got: ['ship', 'Looks right'] });

  const [told] = (await run.report()).questions;
  expect(told).toMatchObject({ status: 'answered', answer: 'ship', comment: 'Looks right' });
  expect(told.answeredAt >= told.askedAt).toBe(true);
  await expect(run.nextQuestion()).rejects.toMatchObject({ code: 'RUN_ENDED' });
});

test('with no schema and no options, the answer is free text', async () => {
  const { run } = await started(asking({ answer: undefined }));
  const { id } = await run.nextQuestion();
  await expect(run.answer(id, 3)).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await run.answer(id, 'In my own words');
  expect(await run.result()).toEqual({ got: 'In my own words' });
});

test('an ask that returns undefined asks nothing', async () => {
  expect((await cluster.outcome(asking({ ask: () => undefined }))).value).toEqual({});
});

test('a deadline gives the default, or else fails the run', async () => {
  const { run } = await started(asking({ timeout: 200, onTimeout: () => ({ got: 'default' }) }));
  expect(await run.result()).toEqual({ got: 'default' });
  expect((await run.report()).questions).toMatchObject([{ status: 'timed-out' }]);
  expect((await cluster.outcome(asking({ timeout: 200 }))).error).toMatchObject({
    code: 'ANSWER_TIMEOUT',
    node: 'ask',
  });
});

test('an effect before two questions happens once, and apply can route by command', async () => {
  let effects = 0;
  const graph = new StateGraph('g', { state: { said: append(z.string()) } })
    .addNode('charge', () => void effects++)
    .addHumanNode('ask', {
      ask: ({ said }) => `Question ${said.length + 1}`,
      apply: ({ said }, text) => command({ update: { said: [text] }, goto: said.length === 0 ? 'ask' : END }),
      ends: ['ask', END],
    })
    .addEdge(START, 'charge')
    .addEdge('charge', 'ask');
  const { run } = await started(graph.compile());
  for (const _ of [1, 2]) {
    const { id, prompt } = await run.nextQuestion();
    await run.answer(id, prompt);
  }
  expect(await run.result()).toEqual({ said: ['Question 1', 'Question 2'] });
  expect(effects).toBe(1);
});

test('three branches ask, and are answered in reverse', async () => {
  const graph = new StateGraph('g', { state: { got: merge(z.string()), joined: append(z.number()) } })
    .addHumanNode('ask', { ask: (name) => name, apply: (name, text) => ({ got: { [name]: text } }) })
    .addNode('join', ({ got }) => ({ joined: [Object.keys(got).length] }))
    .addConditionalEdges(START, () => ['a', 'b', 'c'].map((name) => send('ask', name)), ['ask'])
    .addEdge('ask', 'join');
  const { run, raw } = await started(graph.compile());
  await expect.poll(() => run.questions()).toHaveLength(3);

  const unnamed = await raw.executeUpdate('answer', { args: [{ value: 'x' }] }).catch((error) => error.cause);
  expect(unnamed.type).toBe('INVALID_ANSWER');
  for (const id of ['ask-1.0', 'ask-1.1', 'ask-1.2']) expect(unnamed.message).toContain(id);

  const questions = (await run.questions()).sort((a, b) => b.prompt.localeCompare(a.prompt));
  for (const { id, prompt } of questions) await run.answer(id, prompt.toUpperCase());
  expect(await run.result()).toEqual({ got: { a: 'A', b: 'B', c: 'C' }, joined: [3] });
});

test('an answer beside a slow sibling is kept, and one before the question approves nothing', async () => {
  const [first, sibling] = [gate(), gate()];
  const graph = new StateGraph('g', { state: { got: z.boolean().optional() } })
    .addNode('first', () => first.opened)
    .addNode('sibling', () => sibling.opened)
    .addHumanNode('ask', { ask: 'Well?', answer: z.boolean(), apply: (_state, got) => ({ got }) })
    .addEdge(START, 'first')
    .addEdge('first', 'ask')
    .addEdge('first', 'sibling');
  const { run, raw } = await started(graph.compile());
  await raw.signal('answer', { value: true });
  await raw.signal('answer', { questionId: 'ask-2', value: true });
  await expect(run.answer('ask-2', true)).rejects.toMatchObject({ code: 'QUESTION_NOT_OPEN' });
  first.open();
  await run.answer((await run.nextQuestion()).id, false);
  sibling.open();
  expect(await run.result()).toEqual({ got: false });
});

test('of answers that race, exactly one is taken', async () => {
  const { run } = await started(asking({ answer: z.number() }));
  const { id } = await run.nextQuestion();
  const results = await Promise.allSettled([0, 1, 2, 3, 4].map((n) => run.answer(id, n)));
  const taken = results.flatMap(({ status }, n) => (status === 'fulfilled' ? [n] : []));
  expect(taken).toEqual([(await run.result()).got]);
  for (const { reason } of results) if (reason) expect(reason.code).toBe('QUESTION_NOT_OPEN');
});

test('a bad signal leaves the question open, and shows why', async () => {
  const { run, raw } = await started(asking());
  await run.nextQuestion();
  for (const junk of [
    undefined,
    null,
    true,
    [],
    { value: true, extra: 1 },
    { value: { $perdure: 'what' } },
    { value: 'yes' },
  ]) {
    await raw.signal('answer', junk);
  }
  await expect.poll(async () => (await run.questions())[0]?.refusal).toContain('expected boolean');
  await raw.signal('answer', { value: true });
  expect(await run.result()).toEqual({ got: true });
});

test('with no worker, questions can be read and an answer is kept', async () => {
  const graph = asking();
  const { run, first, worker } = await started(graph);
  await run.nextQuestion();
  await first.shutdown();
  const [{ id }] = await run.questions();
  await expect(run.answer('other', true, { wait: 50 })).rejects.toMatchObject({ code: 'QUESTION_NOT_OPEN' });
  expect(await run.answer(id, true, { wait: 50 })).toBe('queued');
  await worker([graph]);
  expect(await run.result()).toEqual({ got: true });
});

test('an answer whose reply was lost is not said to be refused', async () => {
  const { run, settings } = await started(asking());
  const { id } = await run.nextQuestion();
  const session = await openSession(settings);
  const waitingOn = session.waitingOn.bind(session);
  // The update arrives, and the client hears nothing before it gives up.
  session.waitingOn = (about, signal, request) =>
    waitingOn(about, undefined, request).then(() => Promise.reject(signal.reason));
  expect(await clientOn(session).run(run.id).answer(id, true, { wait: 0 })).toBe('accepted');
  await session.close();
});

test('cancelling withdraws the question', async () => {
  const { run } = await started(asking());
  await run.nextQuestion();
  await run.cancel();
  expect((await run.outcome()).status).toBe('cancelled');
  expect(await run.questions()).toEqual([]);
  expect((await run.report()).questions).toMatchObject([{ status: 'withdrawn' }]);
});

test("a subgraph's question takes only an answer by one of its roles, by any route, and records who gave it", async () => {
  const inner = asking({
    roles: (_state, ctx) => [`${ctx.context.team}-lead`],
    apply: (_s, _a, { by }) => ({ got: by }),
  });
  const outer = new StateGraph('outer', { state: { got: z.unknown().optional() } })
    .addNode('sub', inner)
    .addEdge(START, 'sub')
    .compile();
  const { client } = await cluster.serve(outer);
  const run = await client.start(outer, {}, { context: { team: 'tax' } });
  const { id, roles } = await run.nextQuestion();
  expect(roles).toEqual(['tax-lead']);

  for (const options of [{}, { by: { role: 'intern' } }, { by: { userId: 'tax-lead' }, wait: 0 }])
    await expect(run.answer(id, true, options)).rejects.toMatchObject({ code: 'FORBIDDEN' });
  await expect(run.answer(id, true, { by: { roles } })).rejects.toThrow('"by"');
  for (const [workflowId, role] of [
    [run.id, 'intern'],
    [`${run.id}/sub-1`, 'guest'],
  ]) {
    await cluster.temporal.workflow.getHandle(workflowId).signal('answer', { value: true, by: { role } });
    await expect.poll(async () => (await run.questions())[0].refusal).toContain(`by the role "${role}"`);
  }
  const raw = cluster.temporal.workflow.getHandle(run.id);
  const { currentDetails } = await raw.query('__temporal_workflow_metadata');
  const example = JSON.parse(/--input '(.*)'/.exec(currentDetails)[1]);
  const by = { ...example.by, userId: 'ada' };
  await raw.signal('answer', { ...example, by });

  expect(await run.result()).toEqual({ got: { userId: 'ada', role: 'tax-lead' } });
  expect((await run.report()).questions).toMatchObject([{ status: 'answered', roles, by }]);
  expect((await collect(run.events())).filter(({ type }) => type === 'answered')).toMatchObject([{ by }]);
});

test('an empty list of roles never means anybody', async () => {
  expect(() => asking({ roles: [] })).toThrow('1 to 20 roles');
  expect((await cluster.outcome(asking({ roles: () => [] }))).error.message).toContain('1 to 20 roles');
});
