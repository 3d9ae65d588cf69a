import { START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';
import { chat, said } from './chat.ts';

const cluster = useCluster();

async function opened(graph, options?) {
  const served = await cluster.serve(graph, options);
  return { ...served, thread: served.client.thread(graph, `a/b ${crypto.randomUUID()}`) };
}

test('a thread keeps its state from turn to turn, and through a failed one', async () => {
  const { thread, first } = await opened(
    chat((message) => (message === 'bad' ? Promise.reject(new Error('no')) : undefined)),
  );
  expect(await thread.state()).toBeUndefined();
  expect((await (await thread.send({ said: ['nameless'] })).outcome()).error).toMatchObject({
    code: 'INVALID_INPUT',
    path: 'name',
  });
  expect(await (await thread.send({ said: ['a'], name: 'Ada' })).result()).toEqual({
    name: 'Ada',
    said: ['a', 're a'],
  });
  const failed = await thread.send({ said: ['bad'] });
  expect((await failed.outcome()).error.code).toBe('NODE_FAILED');
  await (await thread.send({ said: ['b'] })).result();
  await expect(failed.resume()).rejects.toMatchObject({ code: 'NOT_RESUMABLE' });
  await first.shutdown();
  expect(await thread.state()).toEqual({ name: 'Ada', said: ['a', 're a', 'bad', 'b', 're b'] });
});

test('a busy thread queues, rejects or cancels a waiting message, and handles one id once', async () => {
  const free = gate();
  const { thread, client } = await opened(chat(() => free.opened));
  await thread.send({ said: ['a'], name: 'Ada' }, { ifBusy: 'reject' });
  const dropped = await thread.send({ said: ['dropped'] });
  const [queued, repeated] = [
    await thread.send({ said: ['b'] }, { id: 'm' }),
    await thread.send({ said: ['b'] }, { id: 'm' }),
  ];
  await expect(thread.send({ said: ['c'] }, { ifBusy: 'reject' })).rejects.toMatchObject({ code: 'THREAD_BUSY' });
  expect((await client.run(queued.id).report()).status).toBe('queued');
  const events = collect(queued.events());
  await dropped.cancel();
  free.open();

  expect((await repeated.result()).said).toEqual(['a', 're a', 'b', 're b']);
  expect((await dropped.outcome()).status).toBe('cancelled');
  expect((await events).at(-1).type).toBe('end');
  expect((await (await thread.send({ said: ['b'] }, { id: 'm' })).result()).said).toHaveLength(4);
});

test('an interrupted turn keeps its message and what had finished', async () => {
  const graph = new StateGraph('chat', { state: { said } })
    .addNode('quick', (state) => ({ said: [`quick ${state.said.at(-1)}`] }))
    .addNode('slow', (state, ctx) => (state.said.length === 1 ? aborted(ctx.signal) : { said: ['slow'] }))
    .addConditionalEdges(START, () => ['quick', 'slow'])
    .compile();
  const { thread } = await opened(graph);
  const first = await thread.send({ said: ['a'] });
  for await (const { type } of first.events()) if (type === 'node-finished') break;
  const second = await thread.send({ said: ['b'] }, { ifBusy: 'interrupt' });
  expect((await first.outcome()).status).toBe('cancelled');
  expect((await second.result()).said).toEqual(['a', 'quick a', 'b', 'quick b', 'slow']);
});

test('a message needs no worker, and one interrupted at once is not lost', async () => {
  const { client, worker } = await cluster.queue();
  const thread = client.thread('chat', crypto.randomUUID());
  await thread.send({ said: ['a'], name: 'Ada' });
  const last = await thread.send({ said: ['b'] }, { ifBusy: 'interrupt' });
  await worker([chat((message, ctx) => (message === 'a' ? aborted(ctx.signal) : undefined))]);
  expect((await last.result()).said.filter((line) => !line.startsWith('re'))).toEqual(['a', 'b']);
});

test("a thread takes today's plan between turns, and migrates its state", async () => {
  const { thread, first, worker } = await opened(chat());
  await (await thread.send({ said: ['a'], name: 'Ada' })).result();
  await first.shutdown();
  const renamed = (more) =>
    new StateGraph('chat', { state: { said, user: z.string() }, version: 2, ...more })
      .addNode('greet', ({ user }) => ({ said: [`hi ${user}`] }))
      .addEdge(START, 'greet')
      .compile();

  const careless = await worker([renamed({})]);
  expect((await (await thread.send({})).outcome()).error).toMatchObject({
    code: 'STATE_MISMATCH',
    message: expect.stringContaining('"name"'),
  });
  await careless.shutdown();

  await worker([renamed({ migrate: ({ name, ...rest }, from) => ({ ...rest, user: `${name} of v${from}` }) })]);
  await thread.send({});
  expect(await (await thread.send({})).result()).toEqual({
    user: 'Ada of v1',
    said: ['a', 're a', 'hi Ada of v1', 'hi Ada of v1'],
  });
});

test('each tenant has its own thread of one id, and lists only its own', async () => {
  const held = gate();
  const graph = chat((message) => (message === 'hold' ? held.opened : undefined));
  const { client } = await cluster.serve(graph);
  const id = crypto.randomUUID();
  const tenants = ['a', 'A', "a:b'/%_"];
  const names = [...tenants.map((tenantId) => ({ id, tenantId })), { id }, { id: `a:${id}` }];
  for (const [at, { id, tenantId }] of names.entries()) {
    const turn = await client.thread(graph, id, { tenantId }).send({ said: [`${at}`], name: 'n' }, { id: 'same' });
    expect((await turn.result()).said).toEqual([`${at}`, `re ${at}`]);
    expect((await turn.report()).context.tenantId).toBe(tenantId);
  }
  for (const tenantId of [...tenants, undefined]) {
    const listed = async () =>
      (await collect(client.threads({ graph, tenantId }))).filter((one) => one.id.endsWith(id));
    await expect.poll(listed).toMatchObject(names.filter((name) => name.tenantId === tenantId).reverse());
  }

  const thread = (await cluster.queue({ context: { tenantId: 'a' } })).client.thread(graph, id);
  expect((await thread.state()).said).toEqual(['0', 're 0']);
  await expect(thread.send({}, { context: { tenantId: 'A' } })).rejects.toMatchObject({ code: 'FORBIDDEN' });
  await expect(client.start(graph, {}, { id: 'thread/chat/a:new' })).rejects.toMatchObject({ code: 'RUN_ID_TAKEN' });

  const turns = [await thread.send({ said: ['hold'] }), await thread.send({ said: ['next'] })];
  expect((await thread.openTurns()).map(({ id }) => id)).toEqual(turns.map(({ id }) => id));
  held.open();
  await turns[1].result();
  await expect.poll(() => thread.openTurns()).toEqual([]);
});
