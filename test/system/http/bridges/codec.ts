import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { TAG } from '../../../../src/base/values/wire.ts';
import { chooseBinary } from '../../../../src/platform/embedded-server/binary.ts';
import { serverEnvironment } from '../../../../src/platform/embedded-server/settings.ts';
import { ask } from '../../../engine/http/graphs.ts';
import { as, useApi } from './serve.ts';

const api = useApi([ask]);
const LARGE = 'large secret '.repeat(30_000);

async function temporal(args: string[], who?: string): Promise<string> {
  const codec = who ? ['--codec-endpoint', `${api.url}/codec`, '--codec-auth', as(who).authorization] : [];
  const all = [
    'workflow',
    ...args,
    '--address',
    api.address,
    '-n',
    api.namespace,
    '--disable-config-file',
    '-o',
    'json',
    ...codec,
  ];
  const options = { maxBuffer: 1e8, env: serverEnvironment() };
  return (await promisify(execFile)((await chooseBinary()).path, all, options)).stdout;
}

const base64 = (text: string) => Buffer.from(text).toString('base64');
const plain = (value: unknown) => ({
  metadata: { encoding: base64('json/plain') },
  data: base64(JSON.stringify(value)),
});
async function post(verb: string, payloads: unknown[], headers: object = as('operator')) {
  const init = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
  return (await fetch(`${api.url}/codec/${verb}`, { ...init, body: JSON.stringify({ payloads }) })).json();
}

test("Temporal's CLI answers an encrypted run, and reads it with its blobs", async () => {
  const run = await api.client.start(ask, { text: 'Who?', reply: LARGE }, { id: 'read' });
  await run.nextQuestion();
  await temporal(['signal', '-w', 'read', '--name', 'answer', '--input', '{"value": "Ada"}'], 'operator');
  await run.result();

  const raw = await temporal(['show', '-w', 'read']);
  const signal = JSON.parse(raw).events.find(({ eventType }) => eventType.endsWith('SIGNALED'));
  const [{ metadata }] = signal.workflowExecutionSignaledEventAttributes.input.payloads;
  expect(metadata.encoding).toBe(base64('binary/perdure-encrypted'));
  const { events } = JSON.parse(await temporal(['show', '-w', 'read'], 'operator'));
  const read = ({ payloads: [{ data }] }) => JSON.parse(Buffer.from(data, 'base64').toString());
  expect(read(events[0].workflowExecutionStartedEventAttributes.input)).toEqual({ text: 'Who?', reply: LARGE });
  expect(read(events.at(-1).workflowExecutionCompletedEventAttributes.result)).toEqual({ text: 'Who?', reply: 'Ada' });
});

test("only an admin with no tenant may use it, and only for the server's namespace", async () => {
  const { payloads } = await post('encode', [plain('secret')]);
  expect(payloads).not.toEqual([plain('secret')]);
  expect(await post('decode', payloads)).toEqual({ payloads: [plain('secret')] });
  for (const verb of ['decode', 'encode']) {
    expect((await post(verb, payloads, {})).status).toBe(401);
    for (const who of ['ann', 'boss', 'visitor']) expect((await post(verb, payloads, as(who))).status).toBe(403);
    expect((await post(verb, payloads, { ...as('operator'), 'x-namespace': 'other' })).status).toBe(404);
  }
});

test('a reference with no blob stays, and one that is repeated is filled in only up to the limit', async () => {
  await api.client.start(ask, { text: 'Who?', reply: LARGE }, { id: 'repeated' });
  const { events } = JSON.parse(await temporal(['show', '-w', 'repeated']));
  const [input] = events[0].workflowExecutionStartedEventAttributes.input.payloads;
  const sizes = (await post('decode', Array(60).fill(input))).payloads.map(({ data }) => data.length);
  expect([sizes[0] > LARGE.length, sizes.at(-1) < 1000]).toEqual([true, true]);

  const odd = [{ [TAG]: 'blob', sha256: '0'.repeat(64), bytes: 1 }, { [TAG]: 'item' }].map(plain);
  expect(await post('decode', odd)).toEqual({ payloads: odd });
});
