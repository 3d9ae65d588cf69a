import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { append, END, START, StateGraph, send } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { MAX_PAYLOAD } from '../../../src/core/size/limits.ts';
import { filesIn, newKey } from '../../engine/encryption/support.ts';
import { aborted, collect, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

const PLACES =
  'input context result local text data live summary question answer comment refusal edit subgraph subgraphError retried localError error cancelled turn schedule blob'.split(
    ' ',
  );

/** Puts a marker of its own in each place that a run has for data, and checks that each comes back. */
async function useEverything(encryptionKey: string | false): Promise<Record<string, string>> {
  const m = Object.fromEntries(PLACES.map((place) => [place, `MARK${randomUUID().slice(-12)}`]));
  const state = { log: append(z.string()) };
  const seen = gate();
  const once = { retry: { maximumAttempts: 1 } };
  const fails = (message) => () => Promise.reject(new Error(message, { cause: new Error(message) }));
  const single = (name, node, options?) =>
    new StateGraph(name, { state }).addNode('only', node, options).addEdge(START, 'only').compile();

  const inner = single('inner', () => ({ log: [m.subgraph] }));
  const main = new StateGraph('main', { state })
    .addNode('speak', async (_state, ctx) => {
      ctx.emit(m.live);
      await seen.opened;
      ctx.emit(m.text);
      ctx.emit({ data: m.data });
      return { log: [m.result] };
    })
    .addNode('page', (_input, ctx) => (ctx.attempt === 1 ? fails(m.retried)() : { log: [m.blob.repeat(20_000)] }), {
      input: z.object({ name: z.string() }),
      retry: { initialInterval: 1 },
    })
    .addNode('quick', () => ({ log: [m.local] }), { local: true })
    .addNode('inner', inner)
    .addHumanNode('ask', {
      ask: m.question,
      answer: z.string().refine((text) => text !== 'no', m.refusal),
      apply: (_state, answer) => ({ log: [answer] }),
    })
    .addEdge(START, 'speak')
    .addConditionalEdges('speak', () => [send('page', { name: m.summary })], ['page'])
    .addEdge('page', 'quick')
    .addEdge('quick', 'inner')
    .addEdge('inner', 'ask')
    .addEdge('ask', END)
    .compile();
  const failing = {
    error: single('remote', fails(m.error), once),
    localError: single('local', fails(m.localError), { ...once, local: true }),
    subgraphError: single('outer', single('broken', fails(m.subgraphError), once)),
  };
  const slow = single('slow', (_state, ctx) => {
    ctx.emit(m.cancelled);
    return aborted(ctx.signal);
  });
  const { client } = await cluster.serve([main, slow, ...Object.values(failing)], { encryptionKey });
  const hear = async (run, text) => {
    for await (const event of run.events()) if (event.text === text) return;
    throw new Error('The text never came.');
  };

  const run = await client.start(main, { log: [m.input] }, { context: { tenantId: 'acme', userId: m.context } });
  await hear(run, m.live);
  seen.open();
  const { id, prompt } = await run.nextQuestion();
  expect(prompt).toBe(m.question);
  await expect(run.answer(id, 'no')).rejects.toThrow(m.refusal);
  const query = cluster.temporal.workflow.getHandle(run.id).query('questions').then(JSON.stringify, String);
  expect(await query).toContain(encryptionKey ? 'binary/perdure-encrypted' : m.question);
  await run.answer(id, m.answer, { comment: m.comment });
  const { log } = await run.result();
  expect(log).toEqual([m.input, m.result, m.blob.repeat(20_000), m.local, m.subgraph, m.answer]);
  expect(JSON.stringify(await collect(run.events()))).toContain(m.data);
  expect(JSON.stringify(await run.report())).toContain(m.comment);
  const last = (await run.checkpoints()).at(-1);
  expect((await (await run.fork(last.id, { update: { log: [m.edit] } })).result()).log).toEqual([...log, m.edit]);

  for (const [place, graph] of Object.entries(failing))
    await expect((await client.start(graph, {})).result()).rejects.toThrow(m[place]);
  const cancelled = await client.start(slow, {});
  await hear(cancelled, m.cancelled);
  await cancelled.cancel();
  expect((await cancelled.outcome()).status).toBe('cancelled');
  const turn = await client.thread(inner, randomUUID()).send({ log: [m.turn] });
  expect(await turn.result()).toEqual({ log: [m.turn, m.subgraph] });
  await client.schedules.create(inner, { log: [m.schedule] }, { id: randomUUID(), cron: '0 0 1 1 *' });
  return m;
}

/** Text as UTF-8, as UTF-16, and in base64 at each of the three offsets that it can have there. */
function formsOf(text: string): Buffer[] {
  const base64 = [0, 1, 2].map((skip) => Buffer.from(text.slice(skip)).toString('base64').slice(0, -4));
  return [Buffer.from(text, 'utf16le'), ...[text, ...base64].map((form) => Buffer.from(form))];
}

/** The places whose markers are in the server's folder, which holds its database, the WAL and the blobs. */
function readable(markers: Record<string, string>): string[] {
  const { databaseFile, blobDirectory } = cluster.server;
  const paths = filesIn(dirname(databaseFile));
  expect(paths).toEqual(expect.arrayContaining([databaseFile, `${databaseFile}-wal`, ...filesIn(blobDirectory)]));
  const files = paths.map((path) => readFileSync(path));
  return PLACES.filter((place) => formsOf(markers[place]).some((form) => files.some((file) => file.includes(form))));
}

test("with a key, none of a run's data is in the server's files or the blobs", async () => {
  expect(readable(await useEverything(newKey()))).toEqual([]);
});

test('without one, the same search finds all of it', async () => {
  expect(readable(await useEverything(false))).toEqual(PLACES);
});

test('with no blob store, the largest value that Perdure lets through still fits once encrypted', async () => {
  const graph = new StateGraph('large', { state: { text: z.string() } })
    .addNode('measure', ({ text }) => ({ text: String(text.length) }), { local: true })
    .addEdge(START, 'measure')
    .compile();
  const { client } = await cluster.queue({ encryptionKey: newKey(), blobs: false });
  const start = (length) => client.start(graph, { text: 'x'.repeat(length) });
  const largest = MAX_PAYLOAD - '{"text":""}'.length;
  await expect(start(largest + 1)).rejects.toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
  expect((await (await start(largest)).report()).status).toBe('running');
});
