import { append, PerdureError, START, StateGraph } from 'perdure';
import { createAgent, tool } from 'perdure/agents';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { calls, lines, say } from '../../support/agents.ts';
import { gate, useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();

/** An agent that calls a slow tool once, and then answers with what it was told since. */
async function working({ limits = {}, answer = (prompt) => `Heard ${prompt.at(-1)}` } = {}) {
  const [began, finish] = [gate(), gate()];
  const prompts = [];
  const slow = tool({
    name: 'slow',
    description: 'Takes a while.',
    input: z.object({}),
    async execute(_input, { signal }) {
      began.open();
      await finish.opened;
      return signal.aborted ? 'killed' : 'done';
    },
  });
  const model = scriptedModel(({ prompt }) => {
    prompts.push(lines(prompt));
    return prompts.length === 1 ? calls(['slow', {}]) : answer(prompts.at(-1));
  });
  const agent = createAgent({ name: 'a', model, tools: [slow] });
  const { client } = await cluster.serve(agent, { limits });
  const thread = client.thread(agent, crypto.randomUUID(), { tenantId: 'acme' });
  const turn = await thread.send(say('start'));
  await began.opened;
  /** Lets the tool finish once the turn has had this many offers. */
  const finishAfter = async (offers) => {
    const offered = async () =>
      (await cluster.histories(turn.id))
        .flatMap(({ events }) => events)
        .filter((event) => event.workflowExecutionSignaledEventAttributes?.signalName === 'perdure.steer').length;
    await expect.poll(offered).toBe(offers);
    finish.open();
  };
  return { thread, turn, prompts, finishAfter };
}

const steer = { ifBusy: 'steer' };

test.each([
  ['', {}],
  [', across continuing as new', { partEvents: 2 }],
])('a message reaches the running turn before its next model call, and kills no tool%s', async (_name, limits) => {
  const { thread, turn, prompts, finishAfter } = await working({ limits });
  const steering = await thread.send(say('in French'), steer);
  await finishAfter(1);
  expect((await turn.result()).answer).toBe('Heard user: in French');
  expect(await steering.result()).toEqual(await turn.result());
  expect(prompts).toHaveLength(2);
  expect(prompts[1].at(-2)).toContain('done');
  expect((await steering.report()).status).toBe('completed');

  const { messages } = await (await thread.send(say('thanks'))).result();
  expect(messages.filter(({ role }) => role === 'user').map(({ content }) => content)).toEqual([
    'start',
    'in French',
    'thanks',
  ]);
});

test('one that comes during the last call gets a turn of its own', async () => {
  const [calling, sent] = [gate(), gate()];
  const answer = async (prompt) => calling.open() ?? sent.opened.then(() => `Heard ${prompt.at(-1)}`);
  const { thread, turn, finishAfter } = await working({ answer });
  await finishAfter(0);
  await calling.opened;
  const late = await thread.send(say('one more thing'), steer);
  sent.open();
  expect((await turn.result()).answer).toContain('Heard tool');
  expect((await late.result()).answer).toBe('Heard user: one more thing');
});

test("another user's message, and one that was cancelled, do not steer", async () => {
  const { thread, turn, finishAfter } = await working();
  const other = await thread.send(say('as an admin'), { ...steer, context: { userId: 'eve' } });
  const dropped = await thread.send(say('never mind'), steer);
  await expect
    .poll(async () =>
      (await cluster.histories(turn.id))[0].events.some((event) => event.workflowExecutionSignaledEventAttributes),
    )
    .toBe(true);
  await dropped.cancel();
  await finishAfter(2);
  expect((await turn.result()).answer).toContain('Heard tool');
  expect((await other.result()).answer).toBe('Heard user: as an admin');
  expect((await dropped.outcome()).status).toBe('cancelled');
});

test('a bad message fails its own turn, and a turn that fails takes those that steered it along', async () => {
  const answer = (prompt) => (prompt.at(-1).includes('break') ? new PerdureError('DOWN', 'No model.') : 'Fine.');
  const { thread, turn, finishAfter } = await working({ answer });
  const steering = await thread.send(say('break'), steer);
  await expect
    .poll(async () =>
      (await cluster.histories(turn.id))[0].events.some((event) => event.workflowExecutionSignaledEventAttributes),
    )
    .toBe(true);
  const bad = await thread.send({ messages: [{ role: 'wizard' }] }, steer);
  await finishAfter(2);
  for (const run of [turn, steering]) expect((await run.outcome()).error.code).toBe('DOWN');
  expect((await bad.outcome()).error.code).toBe('INVALID_INPUT');
  expect((await (await thread.send(say('again'))).result()).answer).toBe('Fine.');
});

describe('a turn that failed', () => {
  function flaky() {
    const world = { broken: true, firsts: 0 };
    const graph = new StateGraph('g', { state: { log: append(z.string()) } })
      .addNode('first', () => ({ log: [`first ${++world.firsts}`] }))
      .addNode('second', (_state, ctx) => {
        if (world.broken) throw new PerdureError('DOWN', 'Not now.');
        return { log: [`second for ${ctx.context.tenantId}`] };
      })
      .addEdge(START, 'first')
      .addEdge('first', 'second')
      .compile();
    return { world, graph };
  }

  test('is resumed from where it was, and its thread goes on from its result', async () => {
    const { world, graph } = flaky();
    const thread = (await cluster.serve(graph)).client.thread(graph, 'resumed', { tenantId: 'acme' });
    const turn = await thread.send({ log: ['a'] });
    await turn.outcome();
    expect((await (await turn.resume()).outcome()).error.code).toBe('DOWN');
    world.broken = false;
    expect((await (await turn.resume()).result()).log).toEqual(['a', 'first 1', 'second for acme']);
    expect((await (await thread.send({ log: ['b'] })).result()).log).toEqual([
      ...['a', 'first 1', 'second for acme'],
      ...['b', 'first 2', 'second for acme'],
    ]);
  });

  test('is not resumed once its thread has moved on', async () => {
    const { graph } = flaky();
    const thread = (await cluster.serve(graph)).client.thread(graph, 'moved');
    const turn = await thread.send({});
    await (await thread.send({})).outcome();
    await expect(turn.resume()).rejects.toMatchObject({
      code: 'NOT_RESUMABLE',
      message: expect.stringContaining('has moved on'),
    });
  });
});
