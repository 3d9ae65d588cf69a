import { inspect } from 'node:util';
import { sparqlEndpoint } from 'perdure/sparql';
import { expect, onTestFinished, test } from 'vitest';
import { call, define, listen } from './support.ts';

async function served(handler) {
  const { url, close } = await listen(handler);
  onTestFinished(async () => void (await close()));
  const source = sparqlEndpoint({
    url: `${url.replace('//', '//ada:hunter%402@')}/query?key=hunter3`,
    headers: async () => ({ 'x-api-key': 'hunter4' }),
  });
  return { tool: define(source, 'ASK {}'), close };
}

test('credentials are sent', async () => {
  let seen: unknown;
  const { tool } = await served(({ url, headers }, response) => {
    seen = [url, headers.authorization, headers['x-api-key']];
    response.end('{"boolean":false}');
  });
  expect((await call(tool)).rows).toEqual([{ answer: false }]);
  expect(seen).toEqual(['/query?key=hunter3', `Basic ${btoa('ada:hunter@2')}`, 'hunter4']);
});

test.for([
  [429, { code: 'SPARQL_UNAVAILABLE', kind: 'rate-limit', retryable: true, retryAfter: 2000 }],
  [503, { code: 'SPARQL_UNAVAILABLE', retryable: true }],
  [400, { code: 'SPARQL_REFUSED', retryable: false, message: expect.stringContaining('Oops') }],
  [401, { code: 'SPARQL_REFUSED', kind: 'authentication', retryable: false }],
  [307, { code: 'SPARQL_REFUSED', retryable: false, message: expect.stringContaining('redirect') }],
  [200, { code: 'SPARQL_REFUSED', message: expect.stringContaining('not SPARQL 1.1 results') }],
] as const)('a %i that quotes the request gives an error with no credentials', async ([status, expected]) => {
  const { tool } = await served(({ url, headers }, response) =>
    response
      .writeHead(status, { location: '/moved', ...(status === 429 && { 'retry-after': '2' }) })
      .end(`Oops ${url} hunter@2 ${JSON.stringify(headers)}`),
  );
  const error = await call(tool).catch((thrown) => thrown);
  expect(error).toMatchObject(expected);
  expect(inspect(error)).not.toMatch(new RegExp(`hunter|${btoa('ada:hunter@2')}`));
});

test('a dropped connection is worth a retry', async () => {
  const { tool } = await served((request) => request.socket.destroy());
  await expect(call(tool)).rejects.toMatchObject({ code: 'SPARQL_UNAVAILABLE', retryable: true });
});

test('the signal ends a request', async () => {
  const controller = new AbortController();
  const { tool } = await served(() => controller.abort(new Error('Cancelled.')));
  await expect(call(tool, {}, undefined, controller.signal)).rejects.toThrow('Cancelled.');
});

test('a reply that never ends is given up at the limit', async () => {
  const { tool } = await served((_request, response) => response.write(' '.repeat(2 << 20)));
  await expect(call(tool)).rejects.toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
});

test('a URL that adds a graph, and a broken header, are refused without being quoted', async () => {
  const url = 'http://127.0.0.1/query?default-graph-uri=urn:all';
  expect(() => sparqlEndpoint({ url })).toThrow('names no graph');
  const server = await listen((_request, response) => response.end());
  const source = sparqlEndpoint({ url: server.url, headers: { authorization: 'hunter\n2' } });
  const error = await call(define(source, 'ASK {}')).catch((thrown) => thrown);
  await server.close();
  expect(error.code).toBe('INVALID_CONFIGURATION');
  expect(inspect(error)).not.toContain('hunter');
});
