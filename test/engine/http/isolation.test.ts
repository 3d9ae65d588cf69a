import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Listening, listen } from '../../../src/apps/http/listen.ts';
import { ROUTES } from '../../../src/apps/http/routes/table.ts';
import { sessionOf } from '../../../src/client/connect.ts';
import { useCluster } from '../../support/cluster.ts';
import { type Api, apiKeys, eventually, type Given, KEYS, openApi, refused } from './api.ts';
import { ask, count, echo, paid, refund, stop, talk, till } from './graphs.ts';

type Outsider = Api['gus'];

/** It is in all that the tenant `acme` has. */
const SECRET = 'acme-only';
const THREAD = { graph: 'talk', id: 'shared-name' };

const saying = (content: string) => ({ messages: [{ id: 'm1', role: 'user', content }] });

const cluster = useCluster();
let env: Awaited<ReturnType<typeof cluster.environment>>;
let server: Listening;
let api: Api;
let runs: Record<'done' | 'asking' | 'child' | 'fork' | 'turn' | 'queuedTurn', string>;
let schedule: string;
let before: unknown;

/** All that `acme` has, as its admin sees it. */
async function holdings() {
  const { call } = api.ada;
  const ofRun = async (id) => [
    (await call('getRun', { id })).status,
    await call('getState', { id }),
    await call('listQuestions', { id }),
    (await call('getReport', { id })).signals,
  ];
  return [
    await Promise.all(Object.values(runs).map(ofRun)),
    await call('getThread', THREAD),
    await call('getSchedule', { id: schedule }),
  ];
}

beforeAll(async () => {
  const graphs = [echo, ask, refund, talk, till];
  const signals = [paid, stop];
  env = await cluster.environment(graphs);
  server = await listen({ client: env.client, graphs, signals, apiKeys, port: 0, maxRequestsPerMinute: 100_000 });
  api = await openApi(server.url);
  const { ada } = api;
  const input = { text: SECRET };
  const say = async () => (await ada.call('sendMessage', { ...THREAD, body: { input: saying(SECRET) } })).id;
  const [done, asking] = [await ada.start('echo', input, 'shared-key'), await ada.start('refund', input)];
  const [turn, queuedTurn] = [await say(), await say()];
  const body = { graph: 'echo', input, cron: '0 0 29 2 *' };
  schedule = (await ada.call('createSchedule', { body, headers: { 'idempotency-key': 'shared-key' } })).id;
  await Promise.all([ada.until(done, 'completed'), ada.until(asking, 'waiting'), ada.until(turn, 'waiting')]);
  const fork = (await ada.call('forkRun', { id: done, body: { checkpointId: '1' } })).id;
  await ada.until(fork, 'completed');
  const child = (await ada.call('getReport', { id: asking })).nodes[0].runId;
  runs = { done, asking, child, fork, turn, queuedTurn };
  // What the index does not have yet would be missing from anybody's list.
  await eventually(async () => expect(await ada.ids('listRuns')).toHaveLength(5));
  await eventually(async () => expect(await api.max.ids('listInbox')).toHaveLength(2));
  await eventually(async () => expect(await ada.ids('listThreads', THREAD)).toHaveLength(1));
  await eventually(async () => expect(await ada.ids('listSchedules')).toHaveLength(1));
  before = await holdings();
});
afterAll(async () => {
  await server?.close(1);
  await env?.stop();
});

/** The refusal for another tenant's id must be the very one for an id that nobody has. */
async function expectMissing(who: Outsider, name: string, given: Given, ids: string[], code: string) {
  const [nobodys, ...theirs] = await Promise.all(['nobodys', ...ids].map((id) => who.send(name, { ...given, id })));
  expect(nobodys).toMatchObject(refused(404, code));
  const expected = ids.map((id) => ({ ...nobodys.body, detail: nobodys.body.detail.replace('nobodys', id) }));
  expect(theirs.map(({ body }) => body)).toEqual(expected);
}

const noRun =
  (given: Given = {}) =>
  async (who: Outsider, name: string) => {
    const thread = runs.turn.slice(0, runs.turn.lastIndexOf('/'));
    await expectMissing(who, name, given, [...Object.values(runs), thread], 'RUN_NOT_FOUND');
  };
const noSchedule = (who: Outsider, name: string) => expectMissing(who, name, {}, [schedule], 'SCHEDULE_NOT_FOUND');

/** The thread's id, and those that spell out its workflow's. */
const THREAD_IDS = [THREAD.id, `acme:${THREAD.id}`, `../talk/acme:${THREAD.id}`];
const noThread = (who: Outsider, name: string) => expectMissing(who, name, THREAD, THREAD_IDS, 'THREAD_NOT_FOUND');

const emptyList =
  (given: Given = {}) =>
  async (who: Outsider, name: string) => {
    expect(await who.call(name, given)).toEqual({ items: [] });
    expect(await who.send(name, { ...given, query: { tenantId: 'acme' } })).toMatchObject(
      refused(400, 'INVALID_REQUEST'),
    );
  };
const sameForAll =
  (given: Given = {}) =>
  async (who: Outsider, name: string) =>
    expect(await who.call(name, given)).toEqual(await api.ada.call(name, given));
const notAsAcme =
  ({ body, ...given }: Given) =>
  async (who: Outsider, name: string) => {
    for (const context of [{ tenantId: 'acme' }, { userId: 'ada' }, { role: 'manager' }, { permissions: ['refund'] }]) {
      const reply = await who.send(name, { ...given, body: { ...(body as object), context } });
      expect(reply).toMatchObject(refused(403, 'FORBIDDEN', { path: `context.${Object.keys(context)}` }));
    }
  };

/** A payload does not say whose it is, so these are for an admin with no tenant, who is trusted with all. */
const notForTenants = async (_who: Outsider, name: string) =>
  expect(await api.gus.send(name, { body: { payloads: [] } })).toMatchObject(refused(403, 'FORBIDDEN'));

const input = { text: 'mine' };

/** For each route, what shows that it gives an outsider nothing of `acme`'s. No case leaves anything behind. */
const CASES: Record<string, (who: Outsider, name: string) => Promise<unknown>> = {
  getMe: async (who, name) =>
    expect((await who.call(name, { headers: { 'x-tenant-id': 'acme' } })).tenantId).not.toBe('acme'),
  listGraphs: sameForAll(),
  getGraph: sameForAll({ graph: 'echo' }),
  startRun: notAsAcme({ body: { graph: 'echo', input } }),
  async listRuns(who, name) {
    await emptyList()(who, name);
    for (const query of [{ graph: 'approval' }, { status: 'waiting' }])
      expect(await who.ids(name, { query })).toEqual([]);
    const query = { cursor: (await api.ada.call(name, { query: { limit: 1 } })).nextCursor };
    expect(await api.ada.ids(name, { query })).toHaveLength(4);
    expect(await who.send(name, { query })).toMatchObject(refused(400, 'INVALID_REQUEST'));
  },
  getRun: noRun(),
  getState: noRun({ query: { checkpoint: '1' } }),
  getReport: noRun(),
  listCheckpoints: noRun(),
  async streamEvents(who, name) {
    const [{ cursor }] = await api.ada.call(name, { id: runs.done });
    await noRun({ headers: { 'last-event-id': cursor } })(who, name);
  },
  cancelRun: noRun(),
  pauseRun: noRun(),
  resumeRun: noRun(),
  updateState: noRun({ body: { update: input } }),
  forkRun: noRun({ body: { checkpointId: '1' } }),
  deleteRun: noRun(),
  async listInbox(who, name) {
    for (const caller of [who, api.mia]) await emptyList()(caller, name);
  },
  listQuestions: noRun(),
  async answerQuestion(who, name) {
    const given = (questionId) => ({ body: { questionId, value: true } });
    await noRun(given('wait-1'))(who, name);
    await expectMissing(api.mia, name, given('check-1/approve-1'), [runs.asking], 'RUN_NOT_FOUND');
  },
  signalRun: noRun({ body: { signal: 'stop' } }),
  signalKey: async (who, name) =>
    expect(await who.send(name, { body: { signal: 'stop', key: SECRET, tenantId: 'acme' } })).toMatchObject(
      refused(403, 'FORBIDDEN', { path: 'tenantId' }),
    ),
  listThreads: emptyList(THREAD),
  getThread: noThread,
  sendMessage: notAsAcme({ ...THREAD, body: { input: saying('mine') } }),
  deleteThread: noThread,
  createSchedule: notAsAcme({ body: { graph: 'echo', input, every: '1h' } }),
  listSchedules: emptyList(),
  getSchedule: noSchedule,
  pauseSchedule: noSchedule,
  resumeSchedule: noSchedule,
  deleteSchedule: noSchedule,
  chat: notAsAcme({
    ...THREAD,
    body: { id: THREAD.id, messages: [{ id: 'm1', role: 'user', parts: [{ type: 'text', text: 'mine' }] }] },
  }),
  resumeChat: async (who, name) => expect((await who.send(name, THREAD)).status).toBe(204),
  async listChatMessages(who, name) {
    expect(JSON.stringify(await api.ada.call(name, THREAD))).toContain(SECRET);
    await emptyList(THREAD)(who, name);
  },
  async mcp(who, name) {
    const headers = { accept: 'application/json, text/event-stream' };
    for (const tool of ['perdure_get_run', 'perdure_cancel_run']) {
      const params = { name: tool, arguments: { runId: runs.asking } };
      const [{ result }] = await who.call(name, {
        headers,
        body: { jsonrpc: '2.0', id: 1, method: 'tools/call', params },
      });
      expect(result).toEqual({
        isError: true,
        content: [{ type: 'text', text: expect.stringMatching(/^RUN_NOT_FOUND/) }],
      });
    }
  },
  decodePayloads: notForTenants,
  encodePayloads: notForTenants,
};

test('each route has a case', () => {
  expect(Object.keys(CASES).sort()).toEqual(ROUTES.map(({ name }) => name).sort());
});

test.for(Object.keys(CASES))("%s gives nothing to another tenant's admin, nor to one with no tenant", async (name) => {
  await Promise.all([CASES[name](api.gus, name), CASES[name](api.root, name)]);
});

describe('beside another tenant', () => {
  test("the same idempotency key gives a run and a schedule of one's own", async () => {
    const { gus } = api;
    const id = await gus.start('echo', input, 'shared-key');
    expect((await gus.until(id, 'completed')).result.said).toEqual(['mine']);
    expect((await gus.call('getReport', { id })).context).toEqual(KEYS.gus);
    const [{ cursor }] = await api.ada.call('streamEvents', { id: runs.done });
    expect(await gus.send('streamEvents', { id, query: { after: cursor } })).toMatchObject(
      refused(422, 'INVALID_INPUT'),
    );

    const body = { graph: 'echo', input, every: '1000d' };
    const own = await gus.call('createSchedule', { body, headers: { 'idempotency-key': 'shared-key' } });
    await expect.poll(() => gus.ids('listSchedules')).toEqual([own.id]);
  });

  test("the same thread id gives a thread of one's own", async () => {
    for (const [who, id] of [
      [api.gus, THREAD.id],
      [api.root, THREAD_IDS[1]],
    ] as const) {
      const turn = await who.call('sendMessage', {
        ...THREAD,
        id,
        body: { input: saying('mine'), ifBusy: 'interrupt' },
      });
      await who.until(turn.id, 'waiting');
      expect(await who.call('getState', { id: turn.id })).toEqual(saying('mine'));
      expect((await who.call('getThread', { ...THREAD, id })).runId).toBe(turn.id);
    }
  });

  test("the same key and id give a signal of one's own", async () => {
    const callers = [api.gus, api.root, api.ada];
    const ids = await Promise.all(callers.map((who) => who.start('till', { text: 'shared-key' })));
    for (const [amount, who] of callers.entries()) {
      const headers = { 'idempotency-key': 'shared-key' };
      await who.call('signalKey', { headers, body: { signal: 'paid', key: 'shared-key', data: { amount } } });
      await who.call('signalKey', { body: { signal: 'stop', key: 'shared-key' } });
    }
    for (const [amount, who] of callers.entries())
      expect((await who.until(ids[amount], 'completed')).result.got).toEqual([{ amount }]);
  });

  test('no value can name a blob', async () => {
    const { gus } = api;
    const { blobs } = sessionOf(env.client);
    const large = SECRET.repeat(40_000);
    const blob = await sessionOf(env.client).fitValue(large, 'A value');
    expect(await blobs.resolve(blob)).toBe(large);

    const id = await gus.start('ask', input);
    await gus.until(id, 'waiting');
    for (const extra of [blob, { $perdure: 'item', of: blob, index: 0 }, { $perdure: 'set', value: [blob] }]) {
      const start = { input: { ...input, extra } };
      const tries: [string, Given][] = [
        ['startRun', { body: { graph: 'echo', ...start } }],
        ['startRun', { body: { graph: 'echo', input: extra } }],
        ['startRun', { body: { graph: 'echo', input, context: { extra } } }],
        ['sendMessage', { graph: 'echo', id: 'blobs', body: start }],
        ['createSchedule', { body: { graph: 'echo', ...start, every: '1h' } }],
        ['answerQuestion', { id, body: { questionId: 'wait-1', value: extra } }],
        ['signalRun', { id, body: { signal: 'paid', data: { amount: 1, extra } } }],
        ['signalKey', { body: { signal: 'paid', key: 'blobs', data: extra } }],
        ['updateState', { id, body: { update: { reply: extra } } }],
        ['updateState', { id, body: { update: { reply: { $perdure: 'overwrite', value: extra } } } }],
        ['forkRun', { id, body: { checkpointId: '1', update: { reply: extra } } }],
      ];
      for (const [name, given] of tries)
        expect(await gus.send(name, given), name).toMatchObject(refused(422, 'INVALID_INPUT'));
    }

    // Escaped, it is data, and stays so.
    const { $perdure, ...rest } = blob as { $perdure: string };
    const value = { $$perdure: $perdure, ...rest };
    await gus.call('answerQuestion', { id, body: { questionId: 'wait-1', value } });
    expect((await gus.until(id, 'completed')).result.reply).toEqual(value);
    const tillId = await gus.start('till', input);
    await gus.call('signalRun', { id: tillId, body: { signal: 'paid', data: { amount: 1, extra: value } } });
    await gus.call('signalRun', { id: tillId, body: { signal: 'stop' } });
    expect((await gus.until(tillId, 'completed')).result.got).toEqual([{ amount: 1, extra: value }]);
  });

  test("a thread with no tenant, to which a program sent a tenant's message, is hidden", async () => {
    const thread = { graph: 'echo', id: 'by-a-program' };
    const turn = await env.client.thread(echo, thread.id).send({ text: SECRET }, { context: { tenantId: 'acme' } });
    await turn.result();
    await expect
      .poll(async () => (await env.client.threads({ graph: echo })[Symbol.asyncIterator]().next()).done)
      .toBe(false);
    expect(await api.root.ids('listThreads', thread)).toEqual([]);
    for (const [name, body] of [['getThread'], ['deleteThread'], ['sendMessage', { input }]] as const)
      expect(await api.root.send(name, { ...thread, body })).toMatchObject(refused(404, 'THREAD_NOT_FOUND'));
  });

  test('a run of a graph that is not served is out of reach, of its own tenant too', async () => {
    const { id } = await env.client.start(count, {}, { context: { tenantId: 'globex' }, taskQueue: 'elsewhere' });
    await expectMissing(api.gus, 'getRun', {}, [id], 'RUN_NOT_FOUND');
  });
});

test("none of this changed anything of acme's", async () => {
  expect(JSON.stringify(before)).toContain(SECRET);
  expect(await holdings()).toEqual(before);
});
