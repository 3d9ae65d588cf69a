import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect, vi } from 'vitest';
import { ROUTES } from '../../../src/apps/http/routes/table.ts';

/** Keys by their holders. `ada` and `gus` are the admins of two tenants, and `root` has no tenant. */
export const KEYS = {
  ada: { tenantId: 'acme', userId: 'ada', role: 'admin' },
  max: { tenantId: 'acme', userId: 'max', role: 'manager', permissions: ['refund'] },
  uma: { tenantId: 'acme', userId: 'uma' },
  bank: { tenantId: 'acme', userId: 'bank', permissions: ['signal:paid'] },
  gus: { tenantId: 'globex', userId: 'gus', role: 'admin' },
  mia: { tenantId: 'globex', userId: 'mia', role: 'manager' },
  root: { userId: 'root', role: 'admin' },
};
type Holder = keyof typeof KEYS;

export const apiKeys = Object.entries(KEYS).map(([name, caller]) => ({ key: `${name}-0123456789abcdef`, ...caller }));
export const bearer = (name: string) => ({ authorization: `Bearer ${name}-0123456789abcdef` });

/** The matcher of a refusal. */
export const refused = (status: number, code: string, more = {}) => ({ status, body: { status, code, ...more } });

/** Unlike `expect.poll`, it works in a hook too. */
export const eventually = (check: () => Promise<void>) => vi.waitFor(check, { timeout: 45_000 });

/** A route's path parameters, and the rest of a request. */
export interface Given {
  id?: string;
  graph?: string;
  query?: Record<string, string | number | undefined>;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** The events of a stream, as they come. */
export async function* eventsIn(response: Response) {
  let rest = '';
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const frames = (rest + text).split('\n\n');
    rest = frames.pop();
    for (const frame of frames.filter((one) => !one.startsWith(':'))) {
      const { id, event, data } = Object.fromEntries(frame.split('\n').map((line) => line.split(/: (.*)/)));
      yield { id, event, data: data === '[DONE]' ? data : JSON.parse(data) };
    }
  }
}

/** Callers of the routes by their names. Each response that they read must be as the server's OpenAPI document says. */
export async function openApi(url: string) {
  const document = await (await fetch(`${url}/openapi.json`, { headers: bearer('root') })).json();
  const ajv = addFormats(new Ajv2020({ strict: false })).addSchema(document, 'api');
  const succeeded = new Set<string>();

  function faultsOf(value: unknown, ...place: string[]) {
    const pointer = place.map((key) => encodeURIComponent(key.replaceAll('/', '~1'))).join('/');
    const validate = ajv.getSchema(`api#/${pointer}`);
    expect(validate, `the document has ${place.join(' ')}`).toBeDefined();
    return validate(value) ? [] : validate.errors;
  }

  function as(holder: Holder) {
    function open(name: string, { query = {}, body, headers, signal, ...params }: Given = {}) {
      const { method, path } = ROUTES.find((route) => route.name === name);
      const search = new URLSearchParams(
        Object.entries(query).flatMap(([k, v]) => (v === undefined ? [] : [[k, `${v}`]])),
      );
      return fetch(`${url}${path.replace(/\{(\w+)\}/g, (_all, key) => encodeURIComponent(params[key]))}?${search}`, {
        method,
        headers: { ...bearer(holder), ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
        body: JSON.stringify(body),
        signal,
      });
    }

    async function send(name: string, given: Given = {}) {
      const response = await open(name, given);
      const { status, headers, ok } = response;
      const { method, path, events } = ROUTES.find((route) => route.name === name);
      const operation = ['paths', path, method.toLowerCase()];
      const { responses, requestBody } = document.paths[path][method.toLowerCase()];
      if (ok) succeeded.add(name);
      if (ok && requestBody)
        expect(
          faultsOf(given.body ?? {}, ...operation, 'requestBody', 'content', 'application/json', 'schema'),
        ).toEqual([]);
      const key = ok ? String(status) : 'default';
      expect(Object.keys(responses)).toContain(key);
      const [type] = Object.keys(responses[key].content ?? {});
      if (type) expect(headers.get('content-type')).toBe(type);
      else expect(await response.text()).toBe('');
      if (events && status === 200) {
        const body = [];
        for await (const { data } of eventsIn(response)) body.push(data);
        for (const event of name === 'streamEvents' ? body : [])
          expect(faultsOf(event, 'components', 'schemas', 'RunEvent')).toEqual([]);
        return { status, headers, body };
      }
      const body = type && (await response.json());
      if (type) expect(faultsOf(body, ...operation, 'responses', key, 'content', type, 'schema')).toEqual([]);
      return { status, headers, body };
    }

    /** The body of a request that must succeed. */
    async function call(name: string, given: Given = {}) {
      const { status, body } = await send(name, given);
      expect(status, JSON.stringify(body)).toBeLessThan(300);
      return body;
    }

    return {
      open,
      send,
      call,
      start: async (graph: string, input: object, key?: string): Promise<string> =>
        (await call('startRun', { body: { graph, input }, headers: key && { 'idempotency-key': key } })).id,
      /** A run, once it has that status. */
      async until(id: string, status: string) {
        await eventually(async () => expect((await call('getRun', { id })).status).toBe(status));
        return call('getRun', { id });
      },
      /** The ids on a list's first page. */
      ids: async (name: string, given: Given = {}): Promise<string[]> =>
        (await call(name, given)).items.map(({ id, runId }) => runId ?? id),
    };
  }

  const callers = Object.fromEntries(Object.keys(KEYS).map((holder: Holder) => [holder, as(holder)]));
  return { document, faultsOf, succeeded, ...(callers as Record<Holder, ReturnType<typeof as>>) };
}

export type Api = Awaited<ReturnType<typeof openApi>>;
