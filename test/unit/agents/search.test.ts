import { once } from 'node:events';
import { createServer } from 'node:http';
import { webSearchTool } from 'perdure/agents';
import { expect, onTestFinished, test } from 'vitest';

async function endpoint(answer) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ url: new URL(request.url, url), headers: request.headers });
    answer(response, request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/search`;
  onTestFinished(() => server.close().closeAllConnections());
  return { url, requests };
}
const json = (body) => (response) => response.end(`\ufeff${JSON.stringify(body)}`);

test("the query stays one parameter, and SearXNG's results are bounded", async () => {
  const results = [
    { title: 'No address' },
    { url: 'https://a.example', title: null },
    ...Array(9).fill({ url: 'https://b.example', title: 'B', content: 'x'.repeat(5000) }),
  ];
  const { url, requests } = await endpoint(json({ results }));
  const query = 'a&format=html #é+ %0d\r\nX: y';
  const found = await webSearchTool({ url: `${url}?language=de`, headers: { 'x-key': 'k' }, maxResults: 2 }).call({
    query,
  });
  expect(found).toEqual([
    { url: 'https://a.example', title: '', snippet: '' },
    { url: 'https://b.example', title: 'B', snippet: 'x'.repeat(1000) },
  ]);
  expect([...requests[0].url.searchParams]).toEqual([
    ['language', 'de'],
    ['q', query],
    ['format', 'json'],
  ]);
  expect(requests[0].headers['x-key']).toBe('k');
});

test('a function reads any other shape, and a key that is echoed is hidden', async () => {
  const { url, requests } = await endpoint(json({ hits: [{ link: 'https://a.example/?k=open-sesame' }] }));
  const read = ({ hits }) => hits.map(({ link }) => ({ url: link, title: 'A' }));
  const search = webSearchTool({ url: `${url}?api_key=open-sesame`, parameter: 'text', read });
  expect(await search.call({ query: 'a' })).toEqual([
    { url: 'https://a.example/?k=[redacted]', title: 'A', snippet: '' },
  ]);
  expect(requests[0].url.search).toBe('?api_key=open-sesame&text=a');
  await expect(webSearchTool({ url }).call({ query: 'a' })).rejects.toThrow('Check "url" and "read"');
});

test.each([
  [429, true],
  [503, true],
  [403, false],
  [302, false],
])('HTTP %i is asked once, and retryable is %s', async (status, retryable) => {
  const { url, requests } = await endpoint((response) =>
    response.writeHead(status, { 'retry-after': '7', location: '/other' }).end(),
  );
  const error = await webSearchTool({ url })
    .call({ query: 'a' })
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'TOOL_FAILED', retryable, ...(retryable && { retryAfter: 7000 }) });
  expect(requests).toHaveLength(1);
});

test('a reply that is too long, broken, late or not wanted ends the call', async () => {
  const call = async (answer, more = {}, ctx = {}) =>
    webSearchTool({ url: (await endpoint(answer)).url, ...more }).call({ query: 'a' }, ctx);
  await expect(call((response) => response.write('x'.repeat(2000)), { maxBytes: 1000 })).rejects.toThrow(
    'over 1000 bytes',
  );
  await expect(call((response) => response.end('<html>'))).rejects.toMatchObject({
    code: 'TOOL_FAILED',
    retryable: false,
  });
  await expect(call((response) => response.destroy())).rejects.toMatchObject({ code: 'TOOL_FAILED', retryable: true });
  await expect(call(() => {}, { timeout: 50 })).rejects.toThrow('took too long');
  const stop = new AbortController();
  await expect(call(() => stop.abort(new Error('Enough.')), {}, { signal: stop.signal })).rejects.toThrow(/^Enough.$/);
});

test('there is no default endpoint, and a refusal quotes no secret', () => {
  expect(() => webSearchTool({})).toThrow('needs "url"');
  for (const options of [
    { url: 'search' },
    { url: 'http://me:sesame@search.example' },
    { url: 'http://search.example', headers: { a: 'sesame\nb' } },
  ])
    expect(() => webSearchTool(options)).toThrow(/^(?!.*sesame).*must be/s);
});
