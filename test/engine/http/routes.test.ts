import { setTimeout as sleep } from 'node:timers/promises';
import { Validator } from '@seriousme/openapi-schema-validator';
import { EventSource } from 'eventsource';
import { defineSignal } from 'perdure';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { type Listening, listen } from '../../../src/apps/http/listen.ts';
import { sessionOf } from '../../../src/client/connect.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { type Api, apiKeys, bearer, eventsIn, KEYS, openApi, refused } from './api.ts';
import { ask, count, echo, hold, paid, refund, release, stop, till } from './graphs.ts';

const graphs = [echo, ask, refund, count, hold, till];
const cluster = useCluster();
let env: Awaited<ReturnType<typeof cluster.environment>>;
let server: Listening;
let api: Api;
let ada: Api['ada'];

const serve = (port = 0, more = {}) =>
  listen({ client: env.client, graphs, signals: [paid, stop], apiKeys, port, maxRequestsPerMinute: 100_000, ...more });

beforeAll(async () => {
  env = await cluster.environment(graphs);
  server = await serve();
  api = await openApi(server.url);
  ada = api.ada;
});
afterAll(async () => {
  await server?.close(1);
  await env?.stop();
});

describe('descriptions', () => {
  test('the OpenAPI document is valid, and has the input of each graph', async () => {
    const validator = new Validator();
    expect(await validator.validate(structuredClone(api.document))).toEqual({ valid: true });
    validator.resolveRefs();
    const start = ['paths', '/api/runs', 'post', 'requestBody', 'content', 'application/json', 'schema'];
    expect(api.faultsOf({ graph: 'echo', input: { text: 'a' } }, ...start)).toEqual([]);
    expect(api.faultsOf({ graph: 'echo', input: { text: 1 } }, ...start)).not.toEqual([]);
    expect(api.faultsOf({ id: 'a', graph: 'echo', status: 'lost' }, 'components', 'schemas', 'Run')).not.toEqual([]);
  });

  test('graphs come with their schemas, nodes and edges', async () => {
    const { items } = await ada.call('listGraphs');
    expect(items.map(({ name }) => name)).toEqual(['echo', 'ask', 'refund', 'count', 'hold', 'till']);
    expect(items[0]).toMatchObject({
      description: 'Says its text back.',
      inputSchema: { required: ['text'], properties: { text: { type: 'string' } } },
      contextSchema: { properties: { region: { enum: ['eu', 'us'] } } },
    });
    expect(items[2].nodes).toEqual([{ name: 'check', kind: 'subgraph', graph: 'approval' }]);
    expect(items[3].edges).toContainEqual({ from: 'add', to: 'add', kind: 'conditional' });
    expect((await ada.call('getGraph', { graph: 'approval' })).nodes).toEqual([{ name: 'approve', kind: 'human' }]);

    const first = await ada.call('listGraphs', { query: { limit: 3 } });
    const second = await ada.call('listGraphs', { query: { limit: 3, cursor: first.nextCursor } });
    expect([first.items, second]).toEqual([items.slice(0, 3), { items: items.slice(3) }]);
  });

  test('a caller can ask who they are', async () => {
    expect(await api.max.call('getMe')).toMatchObject({ ...KEYS.max, admin: false });
    expect(await ada.call('getMe')).toMatchObject({ ...KEYS.ada, admin: true });
  });
});

describe('runs', () => {
  test('a run gives its result, state, report and checkpoints, and is forked and deleted', async () => {
    const at = { $perdure: 'date', value: '2030-01-02T03:04:05.000Z' };
    const id = await ada.start('echo', { text: 'hi', at });
    expect((await ada.until(id, 'completed')).result).toEqual({ text: 'hi', at, said: ['hi'] });
    expect((await env.client.run(id).state()).at).toEqual(new Date(at.value));
    expect((await ada.call('getReport', { id })).nodes).toMatchObject([{ node: 'say', status: 'completed' }]);
    const { items } = await ada.call('listCheckpoints', { id });
    expect(items).toMatchObject([{ cause: 'input', next: ['say'] }, { changed: ['said'] }]);
    expect(await ada.call('getState', { id, query: { checkpoint: items[0].id } })).toMatchObject({ said: [] });
    expect(await ada.send('getState', { id, query: { checkpoint: 9 } })).toMatchObject(
      refused(404, 'CHECKPOINT_NOT_FOUND'),
    );
    expect(await ada.send('resumeRun', { id })).toMatchObject(refused(409, 'NOT_RESUMABLE'));
    expect(await ada.send('pauseRun', { id })).toMatchObject(refused(409, 'RUN_ENDED'));

    const fork = await ada.call('forkRun', { id, body: { checkpointId: items[0].id, update: { text: 'ho' } } });
    expect((await ada.until(fork.id, 'completed')).result.said).toEqual(['ho']);
    await ada.call('deleteRun', { id });
    expect(await ada.send('getRun', { id })).toMatchObject(refused(404, 'RUN_NOT_FOUND'));
  });

  test('an idempotency key starts one run, and is refused for anything else', async () => {
    const start = (body, caller = ada) => caller.send('startRun', { body, headers: { 'idempotency-key': 'once' } });
    // Large enough to be kept as a blob.
    const input = { text: 'a', extra: 'x'.repeat(300_000) };
    const replies = await Promise.all([1, 2, 3].map(() => start({ graph: 'echo', input })));
    const [{ body }] = replies;
    expect(replies).toMatchObject(Array(3).fill({ status: 201, body }));
    expect((await ada.until(body.id, 'completed')).result.said).toEqual(['a']);
    expect(await start({ input: { extra: input.extra, text: 'a' }, graph: 'echo' })).toMatchObject({ body });
    for (const other of [
      await start({ graph: 'echo', input: { text: 'b' } }),
      await start({ graph: 'echo', input, context: { region: 'eu' } }),
      await start({ graph: 'count' }),
      await start({ graph: 'echo', input }, api.uma),
    ])
      expect(other).toMatchObject(refused(409, 'IDEMPOTENCY_CONFLICT'));
  });

  test('pages hold each run once, though runs are added meanwhile', async () => {
    const { gus } = api;
    const ids = await Promise.all([1, 2, 3, 4, 5].map((n) => gus.start('echo', { text: `${n}` })));
    const query = { graph: 'echo', status: 'completed' };
    await expect.poll(() => gus.ids('listRuns', { query })).toHaveLength(5);
    const page = (cursor?: string, more = {}) =>
      gus.send('listRuns', { query: { ...query, limit: 2, cursor, ...more } });
    const pages = [(await page()).body];
    await gus.start('echo', { text: 'late' });
    await expect.poll(() => gus.ids('listRuns', { query })).toHaveLength(6);
    while (pages.at(-1).nextCursor) pages.push((await page(pages.at(-1).nextCursor)).body);
    expect(pages.map(({ items }) => items.length)).toEqual([2, 2, 1]);
    expect(pages.flatMap(({ items }) => items.map(({ id }) => id)).sort()).toEqual(ids.sort());

    const { nextCursor } = pages[0];
    for (const bad of [
      await page('1abcd'),
      await page(nextCursor.slice(0, -3)),
      await page(nextCursor, { status: 'failed' }),
    ])
      expect(bad).toMatchObject(refused(400, 'INVALID_REQUEST', { path: 'cursor' }));
  });

  test('a failure has its code and node, and no stack or secret', async () => {
    const id = await ada.start('echo', { text: 'fail' });
    const run = await ada.until(id, 'failed');
    expect(run.error).toMatchObject({ code: 'NODE_FAILED', node: 'say', message: expect.stringContaining('It broke') });
    const all = [run, await ada.call('getReport', { id }), await ada.call('streamEvents', { id })];
    expect(JSON.stringify(all)).not.toMatch(/hunter2|stack|\.ts:\d/);
  });

  test('a run at its step limit resumes with a higher one', async () => {
    const id = await ada.start('count', {});
    expect((await ada.until(id, 'failed')).error.code).toBe('STEP_LIMIT');
    await ada.call('resumeRun', { id, body: { maxSteps: 3 } });
    expect((await ada.until(id, 'completed')).result).toEqual({ total: 3 });
  });

  test('a run is paused, edited and resumed', async () => {
    const id = await ada.start('hold', { text: 'pause' });
    await expect.poll(async () => (await ada.call('getReport', { id })).nodes).toMatchObject([{ status: 'running' }]);
    await ada.call('pauseRun', { id });
    await expect.poll(() => release('pause')).toBe(true);
    expect((await ada.until(id, 'paused')).next).toEqual(['second']);
    const edit = (update) => ada.send('updateState', { id, body: { update } });
    expect(await edit({ text: 1 })).toMatchObject(refused(422, 'INVALID_UPDATE', { path: 'text' }));
    expect(await edit({ text: 'edited' })).toMatchObject({ status: 204 });
    await ada.call('resumeRun', { id });
    expect((await ada.until(id, 'completed')).result).toEqual({ text: 'edited' });
  });

  test('a cancelled run has no questions left', async () => {
    const id = await api.uma.start('ask', { text: 'Well?' });
    await ada.until(id, 'waiting');
    expect(await ada.send('deleteRun', { id })).toMatchObject(refused(409, 'NOT_DELETABLE'));
    await api.uma.call('cancelRun', { id });
    await ada.until(id, 'cancelled');
    expect(await ada.call('listQuestions', { id })).toEqual({ items: [] });
  });
});

test('a question takes an answer only from its role, and the record says who gave it', async () => {
  const { max, uma } = api;
  const id = await uma.start('refund', { text: '5 euros' });
  await expect.poll(() => max.ids('listInbox')).toEqual([id]);
  expect([await uma.ids('listInbox'), await ada.ids('listInbox')]).toEqual([[], []]);
  const [question] = (await uma.call('listQuestions', { id })).items;
  expect(question).toMatchObject({ prompt: 'Refund 5 euros?', roles: ['manager'], schema: { type: 'boolean' } });
  const answer = (caller, more = {}) =>
    caller.send('answerQuestion', { id, body: { questionId: question.id, value: true, ...more } });

  expect(await answer(uma)).toMatchObject(refused(403, 'FORBIDDEN'));
  expect(await answer(ada)).toMatchObject(refused(403, 'FORBIDDEN'));
  expect(await answer(uma, { by: { role: 'manager' } })).toMatchObject(refused(400, 'INVALID_REQUEST', { path: 'by' }));
  const [{ runId: child }] = (await uma.call('getReport', { id })).nodes;
  const body = { questionId: 'approve-1', value: true };
  expect(await uma.send('answerQuestion', { id: child, body })).toMatchObject(refused(403, 'FORBIDDEN'));
  expect(await uma.send('cancelRun', { id: child })).toMatchObject(refused(403, 'FORBIDDEN'));
  expect(await answer(max, { value: 'yes' })).toMatchObject(refused(422, 'INVALID_ANSWER'));

  expect(await answer(max, { comment: 'Fine.' })).toMatchObject({ status: 200, body: { status: 'accepted' } });
  expect(await answer(max, { value: false })).toMatchObject(refused(409, 'QUESTION_NOT_OPEN'));
  expect((await uma.until(id, 'completed')).result.approved).toBe(true);
  const record = { answer: true, comment: 'Fine.', by: { userId: 'max', role: 'manager' } };
  expect((await uma.call('getReport', { id })).questions).toMatchObject([record]);
  expect((await uma.call('streamEvents', { id })).filter(({ type }) => type === 'answered')).toMatchObject([record]);
});

test('an answer to an older revision is refused, and a pending pause shows until it is withdrawn', async () => {
  const id = await ada.start('ask', { text: 'Pay 10?' });
  await ada.until(id, 'waiting');
  await ada.call('updateState', { id, body: { update: { text: 'Pay 9000?' } } });
  expect((await ada.call('listQuestions', { id })).items).toMatchObject([{ prompt: 'Pay 9000?', revision: 2 }]);
  const answer = (revision) => ada.send('answerQuestion', { id, body: { questionId: 'wait-1', value: 1, revision } });
  expect(await answer(1)).toMatchObject(refused(409, 'QUESTION_CHANGED'));
  expect(await answer(0)).toMatchObject(refused(400, 'INVALID_REQUEST', { path: 'revision' }));
  const { schema } = api.document.paths['/api/runs/{id}/answers'].post.requestBody.content['application/json'];
  expect(schema.properties.revision).toMatchObject({ type: 'integer', minimum: 1 });

  await ada.call('pauseRun', { id });
  expect(await ada.call('getRun', { id })).toMatchObject({ status: 'waiting', pauseRequested: true });
  await ada.call('resumeRun', { id });
  expect(await ada.call('getRun', { id })).not.toHaveProperty('pauseRequested');

  expect(await answer(2)).toMatchObject({ status: 200, body: { status: 'accepted' } });
  await ada.until(id, 'completed');
});

describe('threads', () => {
  test('a thread keeps its state from turn to turn, under any id', async () => {
    const thread = { graph: 'echo', id: 'a/b c%2F:ü' };
    const say = (input, key) =>
      ada.send('sendMessage', { ...thread, body: { input }, headers: { 'idempotency-key': key } });
    expect(await ada.send('getThread', thread)).toMatchObject(refused(404, 'THREAD_NOT_FOUND'));
    expect(await say({}, 'm0')).toMatchObject(refused(422, 'INVALID_INPUT', { path: 'text' }));
    const { body } = await say({ text: 'one' }, 'm1');
    expect(await say({ text: 'one' }, 'm1')).toMatchObject({ status: 201, body });
    expect(await say({ text: 'other' }, 'm1')).toMatchObject(refused(409, 'IDEMPOTENCY_CONFLICT'));
    await ada.until((await say({}, 'm2')).body.id, 'completed');
    expect((await ada.call('getThread', thread)).state.said).toEqual(['one', 'one']);
    await expect.poll(() => ada.ids('listThreads', thread)).toEqual([thread.id]);
    await ada.call('deleteThread', thread);
    expect(await ada.send('getThread', thread)).toMatchObject(refused(404, 'THREAD_NOT_FOUND'));
  });

  test('a busy thread refuses a message or queues it', async () => {
    const thread = { graph: 'ask', id: 'busy' };
    const say = (ifBusy?: string) => ada.send('sendMessage', { ...thread, body: { input: { text: 'Well?' }, ifBusy } });
    const first = (await say()).body.id;
    await ada.until(first, 'waiting');
    expect(await say('reject')).toMatchObject(refused(409, 'THREAD_BUSY'));
    const second = (await say()).body.id;
    expect((await ada.call('getRun', { id: second })).status).toBe('queued');
    expect((await ada.call('getThread', thread)).runId).toBe(first);
    await ada.call('cancelRun', { id: first });
    await ada.until(second, 'waiting');
  });
});

test("a schedule starts runs in its maker's name, and is paused, resumed and deleted", async () => {
  const create = (timing, key = 'tick') =>
    ada.send('createSchedule', {
      body: { graph: 'echo', input: { text: 'tick' }, ...timing },
      headers: { 'idempotency-key': key },
    });
  const { id } = (await create({ every: '1s' })).body;
  expect(await create({ every: 1000 })).toMatchObject({ status: 201, body: { id } });
  expect(await create({ every: '2s' })).toMatchObject(refused(409, 'IDEMPOTENCY_CONFLICT'));
  for (const timing of [{}, { cron: 'often' }, { every: '1h', cron: '@daily' }])
    expect(await create(timing, 'bad')).toMatchObject(refused(422, 'INVALID_CONFIGURATION'));

  await expect.poll(async () => (await ada.call('getSchedule', { id })).recentRuns).not.toEqual([]);
  await ada.call('pauseSchedule', { id });
  const { paused, recentRuns } = await ada.call('getSchedule', { id });
  expect(paused).toBe(true);
  await ada.until(recentRuns[0], 'completed');
  expect((await ada.call('getReport', { id: recentRuns[0] })).context).toEqual(KEYS.ada);
  expect(await api.gus.send('getRun', { id: recentRuns[0] })).toMatchObject(refused(404, 'RUN_NOT_FOUND'));
  await expect.poll(() => ada.ids('listSchedules')).toEqual([id]);
  await ada.call('resumeSchedule', { id });
  expect(await ada.call('getSchedule', { id })).toMatchObject({ paused: false, nextRunAt: expect.any(String) });
  await ada.call('deleteSchedule', { id });
  expect(await ada.send('getSchedule', { id })).toMatchObject(refused(404, 'SCHEDULE_NOT_FOUND'));
});

describe('events', () => {
  const textOf = (events) => events.map(({ text = '' }) => text).join('');
  const stepsOf = (events) => events.filter(({ type }) => type !== 'text').map(({ type, node }) => [type, node]);

  test('they resume after any event with no gap and no repeat', async () => {
    const id = await ada.start('echo', { text: 'a b c' });
    await ada.until(id, 'completed');
    const frames = await collect(eventsIn(await ada.open('streamEvents', { id })));
    const all = frames.map(({ data }) => data);
    expect([textOf(all), all.at(-1).outcome.status]).toEqual(['abc', 'completed']);
    // The header goes before the query, which an EventSource repeats as it first was.
    const after = (cursor) =>
      ada.send('streamEvents', { id, query: { after: all[0].cursor }, headers: { 'last-event-id': cursor } });
    for (const [index, frame] of frames.slice(0, -1).entries())
      expect((await after(frame.id)).body).toEqual(all.slice(index + 1));
    expect((await after('')).body).toEqual(all.slice(1));
    expect((await after(frames.at(-1).id)).status).toBe(204);
    expect(await after('nonsense')).toMatchObject(refused(422, 'INVALID_INPUT'));
  });

  test('an EventSource follows a run through a restart of the server, and then stops by itself', async () => {
    const id = await ada.start('hold', { text: 'restart' });
    const first = await serve();
    const source = new EventSource(`${first.url}/api/runs/${id}/events`, {
      fetch: (url, init) => fetch(url, { ...init, headers: { ...init.headers, ...bearer('ada') } }),
    });
    onTestFinished(() => source.close());
    const seen = [];
    source.onmessage = ({ data }) => seen.push(JSON.parse(data));
    await expect.poll(() => textOf(seen)).toBe('one\n\ndata: ');

    await first.close('1h');
    release('restart');
    const second = await serve(Number(new URL(first.url).port));
    onTestFinished(() => second.close(1));
    await expect.poll(() => source.readyState).toBe(source.CLOSED);
    expect(textOf(seen)).toBe('one\n\ndata: two');
    expect(stepsOf(seen)).toEqual(stepsOf(await ada.call('streamEvents', { id })));
  });
});

describe('a caller who leaves', () => {
  /** Counts the client's requests to Temporal. */
  function watchRequests() {
    const { service } = sessionOf(env.client);
    const methods = [
      'describeWorkflowExecution',
      'getWorkflowExecutionHistory',
      'updateWorkflowExecution',
      'pollWorkflowExecutionUpdate',
    ] as const;
    const spies = methods.map((method) => vi.spyOn(service, method));
    onTestFinished(() => void vi.restoreAllMocks());
    const results = () => spies.flatMap(({ mock }) => mock.settledResults);
    const open = () => results().filter(({ type }) => type === 'incomplete').length;
    return {
      updates: () => spies[2].mock.calls.length,
      open,
      async expectNone() {
        await expect.poll(open).toBe(0);
        const before = results().length;
        await sleep(700);
        expect(results()).toHaveLength(before);
      },
    };
  }

  test('leaves no request to Temporal behind, and gets the place of their stream back', async () => {
    const limited = await serve(0, { maxStreams: 1 });
    onTestFinished(() => limited.close(1));
    const { ada, uma } = await openApi(limited.url);
    const id = await ada.start('hold', { text: 'leave' });
    const requests = watchRequests();
    const leave = new AbortController();
    const { signal } = leave;
    const events = eventsIn(await ada.open('streamEvents', { id, signal }));
    while ((await events.next()).value.data.type !== 'text');
    expect(await ada.send('streamEvents', { id })).toMatchObject(refused(429, 'RATE_LIMITED'));
    expect((await uma.open('streamEvents', { id, signal })).status).toBe(200);
    // An edit waits for as long as the node runs.
    const edit = ada.open('updateState', { id, body: { update: { text: 'late' } }, signal }).catch(() => 'left');
    await expect.poll(requests.updates).toBeGreaterThan(0);
    expect(requests.open()).toBeGreaterThan(0);

    leave.abort();
    expect(await edit).toBe('left');
    await requests.expectNone();
    release('leave');
    expect((await ada.call('streamEvents', { id })).at(-1).type).toBe('end');
  });
});

describe('signals', () => {
  const paying = (amount: unknown, key?: string) => ({
    body: { signal: 'paid', data: { amount } },
    headers: key && { 'idempotency-key': key },
  });

  test('a run says what it waits for, and takes a signal once for each key, which it knows after its end', async () => {
    const id = await ada.start('till', { text: 'A-1' });
    expect(await ada.until(id, 'suspended')).toMatchObject({
      deadline: expect.any(String),
      waits: [{ kind: 'signal', name: 'paid, stop', node: 'collect', key: 'A-1', until: expect.any(String) }],
    });
    await expect.poll(() => ada.ids('listRuns', { query: { status: 'suspended' } })).toEqual([id]);
    expect(await ada.ids('listInbox')).not.toContain(id);
    for (const given of [paying(1, 'one'), paying(2, 'one'), paying(3)])
      expect((await api.bank.send('signalRun', { id, ...given })).status).toBe(202);
    await ada.call('signalRun', { id, body: { signal: 'stop' } });
    expect(await ada.until(id, 'completed')).toMatchObject({
      waits: [],
      result: { got: [{ amount: 1 }, { amount: 3 }] },
    });
    expect((await ada.send('signalRun', { id, ...paying(1, 'one') })).status).toBe(202);
    for (const given of [paying(1, 'two'), paying(1)])
      expect(await ada.send('signalRun', { id, ...given })).toMatchObject(refused(409, 'RUN_ENDED'));
    expect((await ada.call('streamEvents', { id })).map(({ type }) => type)).toContain('wait-ended');
  });

  test("one by key may come before its run, and has the id that a program's client would give it", async () => {
    const { body, headers } = paying(1, 'evt_1');
    await api.bank.call('signalKey', { headers, body: { ...body, key: 'A-2' } });
    await env.client.signal(paid, { amount: 2 }, { key: 'A-2', id: 'evt_1', tenantId: 'acme' });
    await ada.call('signalKey', { body: { signal: 'stop', key: 'A-2' } });
    const id = await ada.start('till', { text: 'A-2' });
    expect((await ada.until(id, 'completed')).result.got).toEqual([{ amount: 1 }]);
  });

  test.for(['signalRun', 'signalKey'])('%s refuses, and sends nothing', async (name) => {
    const id = await api.uma.start('till', { text: name });
    const send = (who, body: object, headers = {}) =>
      who.send(name, { id, headers, body: { ...body, ...(name === 'signalKey' && { key: name }) } });
    expect(await send(api.uma, paying(1).body)).toMatchObject(refused(403, 'FORBIDDEN'));
    expect(await send(api.bank, { signal: 'stop' })).toMatchObject(refused(403, 'FORBIDDEN'));
    expect(await send(ada, paying('much').body)).toMatchObject(refused(422, 'INVALID_SIGNAL', { path: 'data.amount' }));
    expect(await send(ada, { signal: 'paid' })).toMatchObject(refused(422, 'INVALID_SIGNAL'));
    expect(await send(ada, { signal: 'payd' })).toMatchObject(
      refused(404, 'SIGNAL_NOT_FOUND', { detail: expect.stringContaining('Did you mean "paid"?') }),
    );
    expect(await send(ada, { signal: 'answer' })).toMatchObject(refused(404, 'SIGNAL_NOT_FOUND'));
    expect(await send(ada, { signal: 'stop' }, { 'idempotency-key': 'k'.repeat(201) })).toMatchObject(
      refused(400, 'INVALID_REQUEST'),
    );
    await send(ada, { signal: 'stop' });
    await ada.until(id, 'completed');
    expect((await ada.call('getReport', { id })).signals).toMatchObject([{ name: 'stop' }]);
  });

  test('a run that keeps all that it may gives 429', async () => {
    const id = await ada.start('ask', { text: 'Full?' });
    await ada.until(id, 'waiting');
    const raw = sessionOf(env.client).temporal.workflow.getHandle(id);
    for (const letter of 'ab') await raw.signal('other', letter.repeat(600_000));
    await raw.query('state');
    const reply = await ada.send('signalRun', { id, ...paying(1) });
    expect(reply).toMatchObject(refused(429, 'TOO_MANY_SIGNALS'));
    expect(reply.headers.get('retry-after')).toBe('1');
  });

  test('with no authentication, the body may name the tenant', async () => {
    const local = await serve(0, { apiKeys: undefined });
    onTestFinished(() => local.close(1));
    const id = await ada.start('till', { text: 'A-3' });
    await (await openApi(local.url)).root.call('signalKey', { body: { signal: 'stop', key: 'A-3', tenantId: 'acme' } });
    await ada.until(id, 'completed');
  });

  test('the OpenAPI document has the data of each, and two may not share a name', async () => {
    const body = ['paths', '/api/signals', 'post', 'requestBody', 'content', 'application/json', 'schema'];
    expect(api.faultsOf({ ...paying(1).body, key: 'k' }, ...body)).toEqual([]);
    expect(api.faultsOf({ ...paying('much').body, key: 'k' }, ...body)).not.toEqual([]);
    await expect(serve(0, { signals: [paid, defineSignal('paid', z.string())] })).rejects.toThrow('Two different');
    await expect(serve(0, { signals: ['paid'] })).rejects.toThrow('defineSignal()');
  });
});

test("every route but the bridges' has been seen to succeed as its description says", () => {
  const untried = Object.entries(api.document.paths)
    .filter(([path]) => path.startsWith('/api/') && !path.includes('/chat'))
    .flatMap(([, operations]) => Object.values(operations).map(({ operationId }) => operationId))
    .filter((name) => !api.succeeded.has(name));
  expect(untried).toEqual([]);
});
