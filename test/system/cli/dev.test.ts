import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Sources } from '../../../src/apps/cli/dev/sources.ts';
import { localOrigins, offerCodec } from '../../../src/apps/cli/dev/web-ui.ts';
import { serverArguments } from '../../../src/platform/embedded-server/settings.ts';
import { project } from './perdure.ts';

const GRAPH = `
import { existsSync } from 'node:fs';
import { append, START, StateGraph } from 'perdure';
import { z } from 'zod';
import { word } from './word.mjs';
const say = () => ({ said: [word + process.env.MARK] });
export default new StateGraph('talk', { state: { said: append(z.string()) } })
  .addNode('slow', async () => {
    console.log('waiting');
    while (!existsSync('go')) await new Promise((resolve) => setTimeout(resolve, 20));
    return say();
  })
  .addNode('quick', say)
  .addEdge(START, 'slow')
  .addEdge('slow', 'quick')
  .compile();`;

test('dev keeps its URL and its runs through a broken edit and a good one', async () => {
  const { start, write, folder } = project();
  write('graph.mjs', GRAPH);
  write('word.mjs', 'export const word = "old";');
  write('.env', 'MARK=1');
  const dev = start('perdure dev graph.mjs --port 0 --drain-time 2m');
  await dev.shows('Serving');
  const url = /Dashboard +(\S+)/.exec(dev.seen.stdout)[1];
  const api = async (path: string, init = {}) => (await fetch(`${url}api/${path}`, init)).json();

  write('word.mjs', 'export const word = ;');
  await dev.shows('The last good version is still served.');
  expect(dev.seen.stderr).toMatch(/error: graph.mjs did not load/);
  const body = JSON.stringify({ graph: 'talk', input: {} });
  const { id } = await api('runs', { method: 'POST', body, headers: { 'content-type': 'application/json' } });
  await dev.shows('waiting');

  write('.env', 'MARK=2');
  write('draft', 'export const word = "new";');
  renameSync(join(folder, 'draft'), join(folder, 'word.mjs'));
  await dev.shows(`Reloaded talk at ${url}`);
  write('go', '');
  await expect.poll(() => api(`runs/${id}`)).toMatchObject({ result: { said: ['old1', 'new2'] } });

  dev.child.kill('SIGTERM');
  expect((await dev.ended).code).toBe(0);
  await expect(fetch(url)).rejects.toThrow();
});

test("dev shows the cause of a node's error", async () => {
  const { start, write } = project();
  write(
    'graph.mjs',
    `import { START, StateGraph } from 'perdure';
    const get = () => { throw new TypeError('fetch failed', { cause: new Error('other side closed') }); };
    export default new StateGraph('fetching', { state: {} })
      .addNode('get', get, { retry: { maximumAttempts: 1 } })
      .addEdge(START, 'get')
      .compile();`,
  );
  const dev = start('perdure dev graph.mjs --port 0');
  await dev.shows('Serving');
  const url = /Dashboard +(\S+)/.exec(dev.seen.stdout)[1];
  const body = JSON.stringify({ graph: 'fetching', input: {} });
  await fetch(`${url}api/runs`, { method: 'POST', body, headers: { 'content-type': 'application/json' } });
  await expect.poll(() => dev.seen.stderr).toMatch(/fetch failed.*other side closed/);
  dev.child.kill('SIGTERM');
  await dev.ended;
});

test('the files watched are the local ones that are imported, however far down', () => {
  const { write, folder } = project();
  const path = (name: string) => join(folder, name);
  for (const name of ['lib', 'node_modules/other']) mkdirSync(path(name));
  write('tsconfig.json', '{"compilerOptions": {"paths": {"@/*": ["./lib/*"]}}}');
  write('main.ts', `import 'other';\nimport { a } from './lib/a.js';\nawait import("./later");`);
  write('lib/a.ts', `export * from '@/b';\nimport '../main.ts';`);
  write('lib/b.ts', `require('./data.json') does not parse`);
  const changeOf = (name: string, isBroken = false) => {
    const sources = new Sources([path('main.ts')]);
    write(name, ' ');
    return sources.changed(isBroken);
  };
  for (const name of ['lib/data.json', 'node_modules/other/index.js']) write(name, '');
  for (const name of ['all.ts', 'node_modules/other/index.js']) expect(changeOf(name)).toBeUndefined();
  for (const name of ['lib/data.json', 'lib/b.ts', 'lib/a.ts']) expect(changeOf(name)).toBe(path(name));
  expect(changeOf('later.ts', true)).toBe(path('later.ts'));
});

test('the Web UI is sent to the codec endpoint only where it could use it, and let in only from this machine', () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const endpointFor = (flags: object, keys = '') => {
    vi.stubEnv('PERDURE_CODEC_URL', '');
    vi.stubEnv('PERDURE_API_KEYS', keys);
    offerCodec({ files: [], ...flags });
    const words = serverArguments({ serverVersion: '1.32.0', durable: true }, { grpc: 1, ui: 2 }, 3);
    return words.find((_word, at) => words[at - 1] === '--ui-codec-endpoint');
  };
  expect(endpointFor({ port: 8000 })).toBe('http://127.0.0.1:8000/codec');
  expect([endpointFor({ port: 0 }), endpointFor({}, '[]')]).toEqual([undefined, undefined]);
  expect(localOrigins('http://127.0.0.1:8233')).toEqual(['http://127.0.0.1:8233', 'http://localhost:8233']);
  for (const url of ['https://cloud.temporal.io', 'http://localhost.example.com:8233', undefined])
    expect(localOrigins(url)).toEqual([]);
});
