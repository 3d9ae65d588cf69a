import { setTimeout as sleep } from 'node:timers/promises';
import { append, START, StateGraph, send } from 'perdure';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { clientOn, openSession } from '../../../src/client/connect.ts';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const single = (node, options?) =>
  new StateGraph('g', { state: { out: z.unknown().optional() } })
    .addNode('talk', node, options)
    .addEdge(START, 'talk')
    .compile();
const textOf = (events) =>
  events.reduce(
    (text, event) => (event.type === 'retracted' ? '' : text + (event.type === 'text' ? event.text : '')),
    '',
  );

async function readUntil(run, after, isLast) {
  const events = [];
  for await (const event of run.events({ after })) {
    events.push(event);
    if (isLast(event, events)) break;
  }
  return events;
}

test('text and data reach a reader while the node runs, and a late reader gets the same', async () => {
  const heard = gate();
  const graph = single(async (_state, ctx) => {
    ctx.emit('Hel');
    ctx.emit('lo');
    ctx.emit({ at: new Date(1) });
    await heard.opened;
    ctx.emit(' world');
    return { out: 1 };
  });
  const { client, first } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const live = await readUntil(run, undefined, (event) => void (event.type === 'data' && heard.open()));
  const task = { task: 'talk-1', node: 'talk', step: 1, path: [] };
  expect(live).toMatchObject([
    { type: 'node-started', ...task },
    { type: 'text', text: 'Hello', ...task },
    { type: 'data', data: { at: new Date(1) } },
    { type: 'text', text: ' world' },
    { type: 'node-finished', writes: { out: 1 }, attempt: 1, ...task },
    { type: 'end', outcome: { ok: true, value: { out: 1 } } },
  ]);
  await first.shutdown();
  expect(await collect(run.events())).toEqual(live);
});

test('a reader that reconnects around a retry gets no gap and no repeat, and the failed text is retracted', async () => {
  const gates = [gate(), gate()];
  const graph = single(
    async (_state, { emit, attempt }) => {
      emit(attempt === 1 ? 'wrong' : 'right');
      await gates[attempt - 1].opened;
      if (attempt === 1) throw new Error('cut off');
      emit(' answer');
    },
    { retry: { initialInterval: 1 } },
  );
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  const events = [];
  for (const step of [0, 1, 2]) {
    const reader = (await cluster.queue()).client.run(run.id);
    events.push(...(await readUntil(reader, events.at(-1)?.cursor, ({ type }) => step < 2 && type === 'text')));
    gates[step]?.open();
  }
  const types = ['node-started', 'text', 'retracted', 'node-retried', 'text', 'text', 'node-finished', 'end'];
  expect(events.map(({ type }) => type)).toEqual(types);
  expect(events[3]).toMatchObject({ attempt: 2, error: { message: expect.stringContaining('cut off') } });
  expect(textOf(events)).toBe('right answer');
});

test('reading on from any cursor gives exactly the rest, through subgraphs and continue-as-new', async () => {
  const state = { log: append(z.string()) };
  const talk = (_input, ctx) => {
    ctx.emit(ctx.node);
    return { log: [ctx.node] };
  };
  const inner = new StateGraph('inner', { state })
    .addNode('x', talk)
    .addNode('y', talk)
    .addEdge(START, 'x')
    .addEdge('x', 'y')
    .compile();
  const graph = new StateGraph('outer', { state })
    .addNode('sub', inner)
    .addNode('plain', talk)
    .addNode('last', talk)
    .addConditionalEdges(START, () => ['plain', send('sub', {}), send('sub', {})], ['sub', 'plain'])
    .addEdge('sub', 'last')
    .compile();
  const { client } = await cluster.serve(graph, { limits: { partEvents: 5 } });
  const run = await client.start(graph, {});
  await run.result();
  const all = await collect(run.events());
  const names = (events) => events.map(({ type, task }) => `${task} ${type}`).sort();
  expect(
    all
      .filter(({ type }) => type === 'text')
      .map(({ task, path }) => `${task} ${path}`)
      .sort(),
  ).toEqual(['last-2 ', 'plain-1 ', 'sub-1.0/x-1 sub', 'sub-1.0/y-2 sub', 'sub-1.1/x-1 sub', 'sub-1.1/y-2 sub']);
  for (const [index, { cursor }] of all.entries()) {
    expect(names(await collect(run.events({ after: cursor })))).toEqual(names(all.slice(index + 1)));
  }
  const stranger = await client.start(graph, {});
  await expect(collect(stranger.events({ after: all[0].cursor }))).rejects.toMatchObject({ code: 'INVALID_INPUT' });
});

test('10,000 tokens add no history events, and a reader that fell behind is filled in', async () => {
  const tokens = Array.from({ length: 10_000 }, (_, n) => `${n} `);
  const graph = single(async ({ out }, ctx) => {
    for (const [index, token] of tokens.slice(0, out).entries()) {
      ctx.emit(token);
      if (index % 5000 === 10) await sleep(300);
    }
  });
  const { client } = await cluster.serve(graph);
  const counts = [];
  for (const out of [0, 10_000]) {
    const run = await client.start(graph, { out });
    expect(textOf(await collect(run.events()))).toBe(tokens.slice(0, out).join(''));
    counts.push((await cluster.histories(run.id))[0].events.length);
  }
  expect(counts[1]).toBe(counts[0]);
});

test('a streaming node and a plain one side by side both land their results', async () => {
  const plainDone = gate();
  const graph = new StateGraph('g', { state: { got: append(z.string()) } })
    .addNode('plain', () => ({ got: ['plain'] }))
    .addNode('talk', async (_state, ctx) => {
      ctx.emit('Hel');
      await plainDone.opened;
      ctx.emit('lo');
      return { got: ['talk'] };
    })
    .addConditionalEdges(START, () => ['plain', 'talk'])
    .compile();
  const run = await (await cluster.serve(graph)).client.start(graph, {});
  const events = await readUntil(run, undefined, ({ type }) => void (type === 'node-finished' && plainDone.open()));
  expect([textOf(events), await run.result()]).toEqual(['Hello', { got: ['plain', 'talk'] }]);
});

test('the text of a cancelled run can still be read', async () => {
  const graph = single((_state, ctx) => {
    ctx.emit('so far');
    ctx.signal.addEventListener('abort', () => ctx.emit('…'));
    return aborted(ctx.signal);
  });
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {});
  await readUntil(run, undefined, ({ type }) => type === 'text');
  await run.cancel();
  await run.outcome();
  expect(await collect(run.events())).toMatchObject([
    { type: 'node-started' },
    { type: 'text', text: 'so far…' },
    { type: 'node-cancelled' },
    { type: 'end', outcome: { status: 'cancelled' } },
  ]);
});

test('a node that fails for good ends the stream with its error', async () => {
  const graph = single(() => Promise.reject(new Error('broken')), { retry: { maximumAttempts: 1 } });
  const { client } = await cluster.serve(graph);
  const error = { code: 'NODE_FAILED' };
  expect(await collect((await client.start(graph, {})).events())).toMatchObject([
    { type: 'node-started' },
    { type: 'node-failed', error },
    { type: 'end', outcome: { error } },
  ]);
});

test('leaving the loop, or its signal, ends every request', async () => {
  const graph = single((_state, ctx) => aborted(ctx.signal));
  const { settings } = await cluster.serve(graph);
  const session = await openSession(settings);
  const waits = vi.spyOn(session, 'waitingOn');
  const run = await clientOn(session).start(graph, {});
  await readUntil(run, undefined, () => true);
  const leave = new AbortController();
  for await (const _ of run.events({ signal: leave.signal })) setTimeout(() => leave.abort(), 100);

  await Promise.allSettled(waits.mock.results.map(({ value }) => value));
  const made = waits.mock.calls.length;
  await sleep(400);
  expect(waits.mock.calls.length).toBe(made);
  await session.close();
});
