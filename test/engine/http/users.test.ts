import { createHandler } from 'perdure/http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { listen } from '../../../src/apps/http/listen.ts';
import { ROUTES } from '../../../src/apps/http/routes/table.ts';
import { useCluster } from '../../support/cluster.ts';
import { apiKeys, bearer, eventually, type Given, openApi, refused } from './api.ts';
import { ask, echo, paid, refund, stop, talk, till } from './graphs.ts';

// All of these callers are of one tenant. `uma` owns everything, `max` is a manager, `bank` may signal, and `ada` is admin.
const SECRET = 'uma-only';
const THREAD = { graph: 'talk', id: 'diary' };
const saying = (content: string) => ({ messages: [{ id: 'm1', role: 'user', content }] });

const cluster = useCluster();
const graphs = [echo, ask, refund, talk, till];
let env;
let server;
let api;
let runs;
let schedule;

beforeAll(async () => {
  env = await cluster.environment(graphs);
  const keys = [...apiKeys, { key: 'nobody-0123456789abcdef', tenantId: 'acme' }];
  const options = { graphs, signals: [paid, stop], apiKeys: keys, port: 0, maxRequestsPerMinute: 100_000 };
  server = await listen({ client: env.client, ...options, separateUsers: true });
  api = await openApi(server.url);
  const { uma, ada } = api;
  const input = { text: SECRET };
  const say = async () => (await uma.call('sendMessage', { ...THREAD, body: { input: saying(SECRET) } })).id;
  const [done, asking, approving] = [
    await uma.start('echo', input, 'shared-key'),
    await uma.start('ask', input),
    await uma.start('refund', { text: 'order 7' }),
  ];
  const [turn, queuedTurn] = [await say(), await say()];
  await Promise.all([uma.until(done, 'completed'), ...[asking, approving, turn].map((id) => uma.until(id, 'waiting'))]);
  const fork = (await ada.call('forkRun', { id: done, body: { checkpointId: '1' } })).id;
  const child = (await uma.call('getReport', { id: approving })).nodes[0].runId;
  schedule = (await ada.call('createSchedule', { body: { graph: 'echo', input, cron: '0 0 29 2 *' } })).id;
  runs = { done, asking, approving, child, fork, turn, queuedTurn };
  await eventually(async () => expect(await uma.ids('listRuns')).toHaveLength(6));
  await eventually(async () => expect(await uma.ids('listInbox')).toHaveLength(2));
  await eventually(async () => expect(await uma.ids('listThreads', THREAD)).toEqual([THREAD.id]));
  await eventually(async () => expect(await ada.ids('listSchedules')).toHaveLength(1));
});
afterAll(async () => {
  await server?.close(1);
  await env?.stop();
});

/** The refusal for another user's id must be the very one for an id that nobody has. */
async function expectSame(who, name: string, given: Given, ids: string[]) {
  const [nobodys, ...theirs] = await Promise.all(['nobodys', ...ids].map((id) => who.send(name, { ...given, id })));
  expect([403, 404]).toContain(nobodys.status);
  const expected = ids.map((id) => ({ ...nobodys.body, detail: nobodys.body.detail.replace('nobodys', id) }));
  expect(theirs.map(({ body }) => body)).toEqual(expected);
}

const noRun =
  (given: Given = {}) =>
  (who, name) =>
    expectSame(who, name, given, Object.values(runs));
/** A manager does reach the question that names their role. */
const noQuestion =
  (given: Given = {}) =>
  (who, name) =>
    expectSame(
      who,
      name,
      given,
      Object.values(runs).filter((id) => who !== api.max || !id.startsWith(runs.approving)),
    );
const noSchedule = (who, name) => expectSame(who, name, {}, [schedule]);
const THREAD_IDS = [THREAD.id, `@uma/${THREAD.id}`, `../@uma/${THREAD.id}`];
const noThread = (who, name) => expectSame(who, name, THREAD, THREAD_IDS);
const emptyList =
  (given: Given = {}) =>
  async (who, name) =>
    expect(await who.call(name, given)).toEqual({ items: [] });
const notAsUma =
  ({ body, ...given }: Given) =>
  async (who, name) =>
    expect(await who.send(name, { ...given, body: { ...(body as object), context: { userId: 'uma' } } })).toMatchObject(
      refused(403, 'FORBIDDEN'),
    );
const holdsNothing =
  (given: Given = {}) =>
  async (who, name) =>
    expect(JSON.stringify((await who.send(name, given)).body)).not.toContain(SECRET);
const mine = { text: 'mine' };

/** For each route, what shows that it gives another user nothing of `uma`'s. No case leaves anything behind. */
const CASES = {
  getMe: holdsNothing(),
  listGraphs: holdsNothing(),
  getGraph: holdsNothing({ graph: 'echo' }),
  startRun: notAsUma({ body: { graph: 'echo', input: mine } }),
  listRuns: emptyList(),
  getRun: noRun(),
  getState: noRun(),
  getReport: noRun(),
  listCheckpoints: noRun(),
  streamEvents: noRun(),
  cancelRun: noRun(),
  pauseRun: noRun(),
  resumeRun: noRun(),
  updateState: noRun({ body: { update: mine } }),
  forkRun: noRun({ body: { checkpointId: '1' } }),
  deleteRun: noRun(),
  async listInbox(who, name) {
    const { items } = await who.call(name);
    expect(items.map(({ prompt }) => prompt)).toEqual(who === api.max ? ['Refund order 7?'] : []);
  },
  listQuestions: noQuestion(),
  answerQuestion: noRun({ body: { questionId: 'wait-1', value: true } }),
  signalRun: noRun({ body: { signal: 'stop' } }),
  signalKey: async (who, name) =>
    expect(await who.send(name, { body: { signal: 'stop', key: SECRET } })).toMatchObject(refused(403, 'FORBIDDEN')),
  listThreads: emptyList(THREAD),
  getThread: noThread,
  sendMessage: notAsUma({ ...THREAD, body: { input: saying('mine') } }),
  deleteThread: noThread,
  createSchedule: notAsUma({ body: { graph: 'echo', input: mine, every: '1h' } }),
  listSchedules: emptyList(),
  getSchedule: noSchedule,
  pauseSchedule: noSchedule,
  resumeSchedule: noSchedule,
  deleteSchedule: noSchedule,
  async chat(who, name) {
    const reply = {
      id: 'r',
      role: 'assistant',
      parts: [],
      metadata: { runId: runs.turn, place: { format: 1, cursor: '', shown: [] } },
    };
    for (const id of THREAD_IDS) {
      expect(await who.send(name, { ...THREAD, body: { id, messages: [reply] } })).toMatchObject(
        refused(404, 'RUN_NOT_FOUND'),
      );
    }
  },
  async resumeChat(who, name) {
    for (const id of THREAD_IDS) expect((await who.send(name, { ...THREAD, id })).status).toBe(204);
  },
  async listChatMessages(who, name) {
    expect(JSON.stringify(await api.uma.call(name, THREAD))).toContain(SECRET);
    for (const id of THREAD_IDS) await emptyList({ ...THREAD, id })(who, name);
  },
  async mcp(who, name) {
    const headers = { accept: 'application/json, text/event-stream' };
    for (const tool of ['perdure_get_run', 'perdure_cancel_run']) {
      const params = { name: tool, arguments: { runId: runs.approving } };
      const [{ result }] = await who.call(name, {
        headers,
        body: { jsonrpc: '2.0', id: 1, method: 'tools/call', params },
      });
      expect(result.content).toEqual([{ type: 'text', text: expect.stringMatching(/^RUN_NOT_FOUND/) }]);
    }
  },
  decodePayloads: async (who, name) => expect((await who.send(name, { body: { payloads: [] } })).status).toBe(403),
  encodePayloads: async (who, name) => expect((await who.send(name, { body: { payloads: [] } })).status).toBe(403),
};

test('each route has a case', () => {
  expect(Object.keys(CASES).sort()).toEqual(ROUTES.map(({ name }) => name).sort());
});

test.for(Object.keys(CASES))('%s gives nothing to another user, with a role or without', async (name) => {
  await Promise.all([CASES[name](api.bank, name), CASES[name](api.max, name)]);
});

test('the owner and an admin reach every run, and an admin a thread by its whole id', async () => {
  for (const who of [api.uma, api.ada]) for (const id of Object.values(runs)) await who.call('getRun', { id });
  expect(await api.ada.ids('listThreads', THREAD)).toEqual([`@uma/${THREAD.id}`]);
  const whole = { ...THREAD, id: `@uma/${THREAD.id}` };
  expect((await api.ada.call('getThread', whole)).runId).toBe(runs.turn);
  const { id } = await api.ada.call('sendMessage', { ...whole, body: { input: saying('from support') } });
  expect((await api.uma.call('getRun', { id })).status).toBe('queued');
});

test('an approver answers, and a holder of the permission signals, though neither can read the run', async () => {
  const { max, bank, uma } = api;
  await bank.call('signalRun', { id: runs.asking, body: { signal: 'paid', data: { amount: 1 } } });
  expect((await uma.call('getReport', { id: runs.asking })).signals).toHaveLength(1);
  const [{ id: questionId }] = (await max.call('listQuestions', { id: runs.approving })).items;
  await max.call('answerQuestion', { id: runs.approving, body: { questionId, value: true } });
  expect((await uma.until(runs.approving, 'completed')).result.approved).toBe(true);
  expect(await max.send('listQuestions', { id: runs.approving })).toMatchObject(refused(404, 'RUN_NOT_FOUND'));
});

test("the same idempotency key and the same thread id give a run and a thread of one's own", async () => {
  const { max } = api;
  expect((await max.until(await max.start('echo', mine, 'shared-key'), 'completed')).result.said).toEqual(['mine']);
  const { id } = await max.call('sendMessage', { ...THREAD, body: { input: saying('mine'), ifBusy: 'interrupt' } });
  await max.until(id, 'waiting');
  expect(await max.call('getState', { id })).toEqual(saying('mine'));
  expect((await api.uma.call('getRun', { id: runs.turn })).status).toBe('waiting');
});

test('a run whose memo names no user is opened by the context that it was started with', async () => {
  const args = [{ text: 'raw' }, { context: { tenantId: 'acme', userId: 'uma' } }];
  await (await cluster.temporal.workflow.start('echo', { workflowId: 'raw', taskQueue: 'perdure', args })).result();
  expect((await api.uma.call('getRun', { id: 'raw' })).status).toBe('completed');
  expect(await api.max.send('getRun', { id: 'raw' })).toMatchObject(refused(404, 'RUN_NOT_FOUND'));
});

test('a caller who is no user owns nothing and begins nothing, and the option needs authentication', async () => {
  const headers = { ...bearer('nobody'), 'content-type': 'application/json' };
  const body = JSON.stringify({ graph: 'echo', input: mine });
  expect((await fetch(`${server.url}/api/runs`, { method: 'POST', headers, body })).status).toBe(403);
  expect(await (await fetch(`${server.url}/api/runs`, { headers })).json()).toEqual({ items: [] });
  expect(() => createHandler({ client: env.client, graphs, separateUsers: true })).toThrow('only if they are known');
});
