import { once } from 'node:events';
import { createServer, type RequestListener, request } from 'node:http';
import { type AddressInfo, connect as connectSocket } from 'node:net';
import { text } from 'node:stream/consumers';
import { getRequestListener } from '@hono/node-server';
import express from 'express';
import { Hono } from 'hono';
import { PerdureError } from 'perdure';
import { connect } from 'perdure/client';
import { createHandler, toNodeListener } from 'perdure/http';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../../src/apps/http/listen.ts';
import { ROUTES } from '../../../src/apps/http/routes/table.ts';
import { gate, useCluster } from '../../support/cluster.ts';
import { apiKeys, bearer, KEYS, refused } from './api.ts';
import { echo } from './graphs.ts';

// There is no worker, so a run that starts stays open.
const cluster = useCluster();
let env: Awaited<ReturnType<typeof cluster.environment>>;
beforeAll(async () => {
  env = await cluster.environment([]);
});
afterAll(() => env?.stop());
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const START = { graph: 'echo', input: { text: 'hi' } };
const JSON_TYPE = { 'content-type': 'application/json' };
const post = (body: unknown, headers = {}) => ({
  method: 'POST',
  headers: { ...JSON_TYPE, ...headers },
  body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
});
const handlerWith = (options = {}) => createHandler({ client: env.client, graphs: [echo], ...options });

async function read(reply: Response | Promise<Response>) {
  const response = await reply;
  const { status, headers } = response;
  if (status >= 400) expect(headers.get('content-type')).toBe('application/problem+json');
  return { status, headers, body: headers.get('content-type')?.includes('json') ? await response.json() : undefined };
}

/** Calls a handler with no network. `peer` stands for the address of the connection. */
function direct(options = {}) {
  const handler = handlerWith(options);
  return (path: string, init: RequestInit = {}, peer: string | null = '127.0.0.1') =>
    read(
      handler(
        new Request(`http://localhost:7300${path}`, init),
        peer && { incoming: { socket: { remoteAddress: peer }, url: path } },
      ),
    );
}

async function served(options = {}) {
  const server = await listen({ client: env.client, graphs: [echo], port: 0, ...options });
  onTestFinished(() => server.close(1));
  return server.url;
}

async function ownServer(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

describe('with no authentication', () => {
  test('it listens on loopback, and on nothing else', async () => {
    const url = await served();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(await read(fetch(`${url}/api/me`))).toMatchObject({ status: 200, body: { admin: true } });
    for (const host of ['0.0.0.0', '::', '[::]', ''])
      await expect(served({ host })).rejects.toThrow(/needs keys there/);
    await expect(served({ port: Number(new URL(url).port) })).rejects.toThrow(/the port is taken/);
  });

  test('it refuses a connection from elsewhere, from nowhere known, or through a proxy', async () => {
    const ask = direct();
    for (const peer of ['::1', '::ffff:127.0.0.1']) expect((await ask('/api/me', {}, peer)).status).toBe(200);
    for (const peer of ['192.0.2.1', null])
      expect(await ask('/api/me', {}, peer)).toMatchObject(refused(403, 'FORBIDDEN'));
    expect(await ask('/api/me', { headers: { 'x-forwarded-for': '192.0.2.1' } })).toMatchObject(
      refused(403, 'FORBIDDEN'),
    );
  });

  test.for([
    [200, { host: 'LOCALHOST:7300' }],
    [200, { host: '[::1]:7300' }],
    [200, { host: 'agents.test' }],
    [403, { host: 'other.test' }],
    [403, { host: '127.0.0.1.other.test' }],
    [403, { host: 'other.test@localhost' }],
    [403, { host: 'other.test', origin: 'http://other.test', 'sec-fetch-site': 'same-origin' }],
    [200, { origin: 'http://localhost:7300' }],
    [200, { origin: 'https://app.test', 'sec-fetch-site': 'cross-site' }],
    [403, { origin: 'http://localhost:7301' }],
    [403, { origin: 'https://app.test.other.test' }],
    [403, { origin: 'null' }],
    [403, { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' }],
    [403, { origin: 'https://other.test', 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' }],
  ] as const)('it answers %i to %j', async ([status, headers]) => {
    const ask = direct({ allowedHosts: ['agents.test'], allowedOrigins: ['https://app.test'] });
    expect((await ask('/api/me', { headers })).status).toBe(status);
  });

  test('the caller may act for any tenant', async () => {
    const ask = direct();
    const { body } = await ask('/api/runs', post({ ...START, context: { tenantId: 'initech' } }));
    await expect
      .poll(async () => (await ask('/api/runs')).body.items)
      .toMatchObject([{ id: body.id, tenantId: 'initech' }]);
  });
});

describe('with keys', () => {
  const pathOf = ({ path }) => path.replace('{graph}', 'echo').replace('{id}', 'x');

  test('every route needs one, and only the health check does not', async () => {
    const ask = direct({ apiKeys });
    for (const route of [...ROUTES, { method: 'GET', path: '/openapi.json' }]) {
      const reply = await ask(pathOf(route), { method: route.method });
      expect(reply, route.path).toMatchObject(refused(401, 'UNAUTHENTICATED'));
      expect(reply.headers.get('www-authenticate')).toBe('Bearer');
    }
    expect(await ask('/healthz')).toMatchObject({ status: 200 });
    expect(await ask('/api/me', { headers: bearer('max') }, '192.0.2.1')).toMatchObject({ body: KEYS.max });
  });

  test('only an admin may edit, fork, pause, resume, delete, schedule or raise the step limit', async () => {
    const ask = direct({ apiKeys });
    const denied = [];
    for (const route of ROUTES.filter(({ path }) => path.startsWith('/api/')))
      if ((await ask(pathOf(route), { method: route.method, headers: bearer('max') })).status === 403)
        denied.push(route.name);
    expect(denied.join(' ')).toBe(
      'pauseRun resumeRun updateState forkRun deleteRun deleteThread createSchedule pauseSchedule resumeSchedule deleteSchedule',
    );
    const start = (maxSteps, who) => ask('/api/runs', post({ ...START, maxSteps }, bearer(who)));
    const replies = [await start(10, 'max'), await start(11, 'max'), await start(11, 'ada')];
    expect(replies.map(({ status }) => status)).toEqual([201, 403, 201]);
  });

  test('hosts are checked once some are named, and only a listed origin may read a response', async () => {
    const headers = { ...bearer('ada'), host: 'other.test' };
    expect((await direct({ apiKeys })('/api/me', { headers })).status).toBe(200);
    const ask = direct({ apiKeys, allowedHosts: ['agents.test'], allowedOrigins: ['https://app.test'] });
    expect((await ask('/api/me', { headers })).status).toBe(403);
    const preflight = async (origin) => {
      const asked = {
        origin,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'authorization',
      };
      const { status, headers } = await ask('/api/runs', { method: 'OPTIONS', headers: asked });
      return [status, headers.get('access-control-allow-origin'), headers.get('access-control-allow-headers')];
    };
    expect(await preflight('https://app.test')).toEqual([204, 'https://app.test', 'authorization']);
    expect(await preflight('https://other.test')).toEqual([403, null, null]);
  });

  test('they come from PERDURE_API_KEYS, and no error about them quotes one', async () => {
    vi.stubEnv('PERDURE_API_KEYS', JSON.stringify(apiKeys));
    expect(await direct()('/api/me', { headers: bearer('uma') })).toMatchObject({ body: KEYS.uma });
    const key = 'hunter2-0123456789';
    for (const keys of [key, [], [{ key: 'hunter2' }], [{ key }, { key }], [{ key, tenant: 'a' }], [{ [key]: 'a' }]]) {
      vi.stubEnv('PERDURE_API_KEYS', typeof keys === 'string' ? keys : JSON.stringify(keys));
      expect(handlerWith).toThrow(/^PERDURE_API_KEYS is not valid(?!.*hunter2)/);
    }
  });
});

describe('with a hook', () => {
  test('it says who the caller is, and the body cannot', async () => {
    const ask = direct({ authenticate: async ({ headers }) => KEYS[headers.get('cookie')] });
    expect(await ask('/api/me')).toMatchObject(refused(401, 'UNAUTHENTICATED'));
    const start = (body) => ask('/api/runs', post(body, { cookie: 'max' }), null);
    for (const context of [{ tenantId: 'globex' }, { tenantId: { $perdure: 'undefined' } }, { role: 'admin' }])
      expect(await start({ ...START, context })).toMatchObject(refused(403, 'FORBIDDEN'));
    for (const key of ['tenantId', 'id', 'taskQueue'])
      expect(await start({ ...START, [key]: 'a' })).toMatchObject(refused(400, 'INVALID_REQUEST', { path: key }));
    const { body } = await start({ ...START, context: { tenantId: 'acme' } });
    const status = async (cookie) => (await ask(`/api/runs/${body.id}`, { headers: { cookie } })).status;
    expect([await status('uma'), await status('gus')]).toEqual([200, 404]);
  });

  test('its own refusal is passed on, and its faults let nobody in', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    const reply = (authenticate) => direct({ authenticate })('/api/me');
    const unpaid = new PerdureError('UNPAID', 'Pay first.', { kind: 'authentication' });
    expect(await reply(() => Promise.reject(unpaid))).toMatchObject(refused(403, 'UNPAID', { detail: 'Pay first.' }));
    for (const caller of [true, { tenant: 'acme' }, { tenantId: '' }])
      expect((await reply(() => caller)).status).toBe(500);

    const broken = await reply(() => Promise.reject(new Error('No postgres://app:hunter2@db.test/users')));
    expect(broken).toMatchObject(
      refused(500, 'UNEXPECTED', { detail: 'The server could not do this. Its log says why.' }),
    );
    expect(log.mock.lastCall[0]).toContain('postgres://app:[redacted]@db.test');
  });
});

describe('limits', () => {
  test('each caller has a rate of their own', async () => {
    const clock = vi.spyOn(performance, 'now').mockReturnValue(1000);
    const ask = direct({ apiKeys, maxRequestsPerMinute: 3 });
    const me = (who) => ask('/api/me', { headers: bearer(who) });
    for (const who of ['ada', 'ada', 'ada', 'uma']) expect((await me(who)).status).toBe(200);
    const over = await me('ada');
    expect(over).toMatchObject(refused(429, 'RATE_LIMITED'));
    expect(over.headers.get('retry-after')).toBe('20');
    clock.mockReturnValue(21_000);
    expect([(await me('ada')).status, (await me('ada')).status]).toEqual([200, 429]);
  });

  test('guessing keys is slowed, and one wrong key that is sent again and again locks nobody out', async () => {
    vi.spyOn(performance, 'now').mockReturnValue(1000);
    const ask = direct({ apiKeys });
    const status = async (who, peer?) => (await ask('/api/me', { headers: bearer(who) }, peer)).status;
    for (let n = 0; n < 40; n++) expect(await status('revoked')).toBe(401);
    expect(await status('ada')).toBe(200);
    for (let n = 1; n < 30; n++) expect(await status(`guess${n}`)).toBe(401);
    const after = [await status('guess'), await status('uma'), await status('ada'), await status('uma', '192.0.2.1')];
    expect(after).toEqual([429, 429, 200, 200]);
  });

  test('a body is refused as soon as it passes the limit, whatever its headers say', async () => {
    const url = `${await served({ maxBodyBytes: 100 })}/api/runs`;
    const padded = (bytes) => post(JSON.stringify(START).padEnd(bytes));
    expect((await read(fetch(url, padded(100)))).status).toBe(201);
    expect(await read(fetch(url, padded(101)))).toMatchObject(refused(413, 'PAYLOAD_TOO_LARGE'));
    const endless = request(url, { method: 'POST', headers: JSON_TYPE });
    endless.write(' '.repeat(101));
    const [response] = await once(endless, 'response');
    expect(JSON.parse(await text(response)).code).toBe('PAYLOAD_TOO_LARGE');
    endless.destroy();
  });
});

describe('bad requests', () => {
  const withInput = (input) => post({ ...START, input });
  const many = Array.from({ length: 130_000 }, (_item, index) => index);

  test.for<[string, string, RequestInit, number, string, RegExp]>([
    ['an unknown path', '/api/nothing/here', {}, 404, 'NOT_FOUND', /openapi\.json/],
    ['a file outside the dashboard', '/..%2F..%2Fpackage.js', {}, 404, 'NOT_FOUND', /no such file/],
    ['a wrong method', '/api/runs', { method: 'PUT' }, 405, 'METHOD_NOT_ALLOWED', /POST, GET/],
    ['a misspelt graph', '/api/runs', post({ graph: 'ecko' }), 404, 'GRAPH_NOT_FOUND', /Did you mean "echo"/],
    ['a form', '/api/runs', { method: 'POST', body: 'a=1' }, 415, 'UNSUPPORTED_MEDIA_TYPE', /Content-Type/],
    [
      'broken JSON',
      '/api/runs',
      post('{"password": hunter2}'),
      400,
      'INVALID_REQUEST',
      /^The body is not valid JSON(?!.*hunter2)/,
    ],
    ['Latin-1', '/api/runs', post(Buffer.from('"é"', 'latin1')), 400, 'INVALID_REQUEST', /UTF-8/],
    ['deep nesting', '/api/runs', post('['.repeat(100_000)), 400, 'INVALID_REQUEST', /nested/],
    ['a body where none is taken', '/api/runs/a/cancel', post({ force: true }), 400, 'INVALID_REQUEST', /force/],
    ['a bad query', '/api/runs?limit=201&state=a', {}, 400, 'INVALID_REQUEST', /limit: .*state: is not a known key/],
    ['a line break in an id', '/api/runs/a%0Ab', {}, 400, 'INVALID_REQUEST', /one line/],
    [
      'bad input',
      '/api/runs',
      withInput({ text: 1, txt: '' }),
      422,
      'INVALID_INPUT',
      /text: expected string.*txt: is not/,
    ],
    ['a long list of faults', '/api/runs', withInput({ text: '', said: many }), 422, 'INVALID_INPUT', /said\[0\]/],
    [
      'a large record of faults',
      '/api/runs',
      withInput({ text: '', marks: { ...many.map(String) } }),
      422,
      'INVALID_INPUT',
      /too many|marks/,
    ],
    [
      'a bad context',
      '/api/runs',
      post({ ...START, context: { region: 'mars' } }),
      422,
      'INVALID_INPUT',
      /context\.region/,
    ],
    [
      'a large context',
      '/api/runs',
      post({ ...START, context: { a: 'a'.repeat(20_000) } }),
      413,
      'PAYLOAD_TOO_LARGE',
      /context/,
    ],
  ])('%s is explained', async ([_name, path, init, status, code, detail]) => {
    expect(await direct()(path, init)).toMatchObject(refused(status, code, { detail: expect.stringMatching(detail) }));
  });

  test('a byte order mark and a charset do no harm', async () => {
    const init = post(`\uFEFF${JSON.stringify(START)}`, { 'content-type': 'Application/JSON; charset=UTF-8' });
    expect((await direct()('/api/runs', init)).status).toBe(201);
  });

  test.for(['nonsense', 'GET /api/me HTTP/1.1\r\nConnection: close'])('%j on the wire gets a problem', async (head) => {
    const socket = connectSocket(Number(new URL(await served()).port), '127.0.0.1');
    socket.write(`${head}\r\n\r\n`);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400 .*application\/problem\+json.*"INVALID_REQUEST"/s);
  });

  test('no trouble with Temporal gives away its address', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    const client = await connect({ ...cluster.settings, blobs: false, taskQueue: 'q'.repeat(2000) });
    const ask = direct({ client });
    const replies = [await ask('/api/runs', post(START))];
    await client.close();
    replies.push(await ask('/api/runs'));
    expect(replies[1]).toMatchObject(refused(503, 'CONNECTION_FAILED'));
    expect(JSON.stringify(replies)).not.toContain(cluster.server.address);
    expect(log.mock.calls[0][0]).toContain(cluster.server.address);
  });
});

describe("in the user's own server", () => {
  const honoListener = (app: Hono) => getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const MOUNTS: Record<string, (options: object) => RequestListener> = {
    'node:http': (options) => toNodeListener(handlerWith({ ...options, basePath: '/agents' })),
    'Express, behind a body parser': (options) =>
      express()
        .use(express.json())
        .use('/agents', toNodeListener(handlerWith(options))),
    "Hono's mount": (options) => honoListener(new Hono().mount('/agents', handlerWith(options))),
    'a Fetch handler': (options) => {
      const handler = handlerWith({ ...options, basePath: '/agents/', authenticate: () => KEYS.ada });
      return honoListener(new Hono().all('/agents/*', (c) => handler(c.req.raw)));
    },
  };

  test.for(Object.keys(MOUNTS))('%s serves it under a prefix, and can close', async (name) => {
    const stopping = new AbortController();
    const { server, url } = await ownServer(MOUNTS[name]({ signal: stopping.signal }));
    const { body } = await read(
      fetch(`${url}/agents/api/graphs/echo/threads/a%2Fb/messages`, post({ input: START.input })),
    );
    const run = `${url}/agents/api/runs/${encodeURIComponent(body.id)}`;
    expect(await read(fetch(run))).toMatchObject({ body: { id: body.id, status: 'queued' } });
    expect((await read(fetch(`${run}/cancel`, { method: 'POST' }))).status).toBe(202);
    expect(await read(fetch(`${url}/agents/api/nothing/here`))).toMatchObject(refused(404, 'NOT_FOUND'));
    expect((await fetch(`${url}/agents`, { redirect: 'manual' })).headers.get('location')).toBe('./agents/');
    const described = `${url}/agents/openapi.json`;
    expect(new URL((await read(fetch(described))).body.servers[0].url, described).href).toBe(`${url}/agents/`);

    const started = await read(fetch(`${url}/agents/api/runs`, post(START)));
    const stream = await fetch(`${url}/agents/api/runs/${started.body.id}/events`);
    expect(stream.headers.get('content-type')).toBe('text/event-stream');
    server.close();
    stopping.abort();
    expect(await stream.text()).toBe(':\n\n');
  });

  test('a mistake in the options is named', () => {
    expect(() => handlerWith({ apikeys: [] })).toThrow(/apiKeys/);
    expect(() => handlerWith({ apiKeys, authenticate: () => null })).toThrow(/not both/);
    expect(() => handlerWith({ allowedOrigins: ['*'] })).toThrow(/a list of origins/);
  });
});

describe('stopping', () => {
  async function withRequestUnderWay() {
    const [arrived, allowed] = [gate(), gate()];
    async function authenticate() {
      arrived.open();
      await allowed.opened;
      return KEYS.ada;
    }
    const { url, close } = await listen({ client: env.client, graphs: [echo], port: 0, authenticate });
    const reply = read(fetch(`${url}/api/runs`, post(START))).catch(() => 'cut');
    await arrived.opened;
    return { close, reply, allow: allowed.open };
  }

  test('a request under way finishes', async () => {
    const { close, reply, allow } = await withRequestUnderWay();
    const closed = close('1h');
    allow();
    expect(await reply).toMatchObject({ status: 201 });
    await closed;
  });

  test('one that outlasts the drain time is cut', async () => {
    const { close, reply } = await withRequestUnderWay();
    await close(1);
    expect(await reply).toBe('cut');
  });
});
