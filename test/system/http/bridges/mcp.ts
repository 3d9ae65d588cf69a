import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { START, StateGraph } from 'perdure';
import { createAgent } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { scriptedModel } from 'perdure/testing';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { echo, refund, stop, till } from '../../../engine/http/graphs.ts';
import { aborted, gate } from '../../../support/cluster.ts';
import { as, useApi } from './serve.ts';

const later = gate();
const slow = new StateGraph('slow', { state: { forever: z.boolean(), by: z.string().optional() } })
  .addNode('work', async ({ forever }, ctx) => {
    await (forever ? aborted(ctx.signal) : later.opened);
    return { by: ctx.context.tenantId };
  })
  .addEdge(START, 'work')
  .compile();
const helper = createAgent({
  name: 'helper',
  model: scriptedModel(({ prompt }) => `On "${prompt[0].content[0].text}"`),
});
const double = pipeline('double', z.number())
  .step('times', (number) => number * 2)
  .compile();

const nap = new StateGraph('nap', { state: {} })
  .addNode('rest', (_state, ctx) => ctx.sleep('nap', '2s'))
  .addEdge(START, 'rest')
  .compile();

const api = useApi([echo, refund, slow, helper, double, till, nap]);

async function open(who = 'ann', query = '') {
  const client = new Client({ name: 'test', version: '1' });
  const url = new URL(`${api.url}/mcp${query}`);
  await client.connect(new StreamableHTTPClientTransport(url, { requestInit: { headers: as(who) } }));
  onTestFinished(() => client.close());
  // From here on the client checks each result against its tool's schema.
  const { tools } = await client.listTools();
  async function call(name: string, args: object, options?) {
    const { structuredContent, content, isError } = await client.callTool(
      { name, arguments: args },
      undefined,
      options,
    );
    return { ...structuredContent, isError, text: content[0].text };
  }
  return { tools, call };
}

test('graphs, agents and pipelines are tools', async () => {
  const { tools, call } = await open();
  expect(Object.fromEntries(tools.map(({ name, inputSchema }) => [name, inputSchema.required]))).toEqual({
    echo: ['text'],
    refund: ['text'],
    slow: ['forever'],
    helper: ['task'],
    double: ['input'],
    till: ['text'],
    nap: undefined,
    perdure_get_run: ['runId'],
    perdure_cancel_run: ['runId'],
  });
  const news = [];
  const said = await call('echo', { text: 'hi' }, { onprogress: ({ message }) => news.push(message) });
  expect(said).toMatchObject({ status: 'completed', result: { said: ['hi'] }, isError: false });
  expect(news).toEqual([`Run ${said.runId}`, 'Finished say']);
  expect((await call('helper', { task: 'tea' })).result).toBe('On "tea"');
  expect((await call('double', { input: 21 })).result).toBe(42);
});

test('bad arguments and a failed run are results that a model can read', async () => {
  const { call } = await open();
  expect(await call('echo', { text: 1 })).toMatchObject({
    isError: true,
    text: expect.stringMatching(/text: expected/),
  });
  expect((await call('helper', { task: 'a', messages: [] })).text).toContain('INVALID_INPUT');
  const failed = await call('echo', { text: 'fail' });
  expect(failed).toMatchObject({ isError: true, status: 'failed', text: expect.stringContaining('It broke') });
  expect(failed.text).not.toContain('hunter2');
  await expect(call('ecko', {})).rejects.toThrow('Did you mean "echo"?');
});

test('a long run is picked up by a later call, and by no other tenant', async () => {
  const { runId, status } = await (await open('ann', '?wait=0')).call('slow', { forever: false });
  expect(status).toMatch(/queued|running/);
  const rival = await open('rival');
  for (const tool of ['perdure_get_run', 'perdure_cancel_run'])
    expect((await rival.call(tool, { runId })).text).toContain('RUN_NOT_FOUND');
  const { call } = await open();
  expect((await call('perdure_get_run', { runId }, { onprogress: later.open })).result.by).toBe('acme');
});

test('a question ends the call, and waits for a person or to be cancelled', async () => {
  const { call } = await open();
  const [one, other] = await Promise.all([call('refund', { text: 'a lamp' }), call('refund', { text: 'a car' })]);
  expect(one).toMatchObject({ status: 'waiting', questions: [{ prompt: 'Refund a lamp?', roles: ['manager'] }] });
  await api.client.run(one.runId).answer(one.questions[0].id, true, { by: { role: 'manager' } });
  expect((await call('perdure_get_run', { runId: one.runId })).result.approved).toBe(true);
  expect(await call('perdure_cancel_run', { runId: other.runId })).toMatchObject({
    status: 'cancelled',
    isError: false,
  });
});

test('a call sits out a short sleep, and ends at a long wait, which a later call can see to its end', async () => {
  const { call } = await open('ann', '?wait=3600');
  const [short, long] = await Promise.all([call('nap', {}), call('till', { text: 'by-mcp' })]);
  expect(short.status).toBe('completed');
  expect(long).toMatchObject({
    status: 'suspended',
    isError: false,
    waits: [{ kind: 'signal', name: 'paid, stop', until: expect.any(String) }],
    note: expect.stringContaining('do not start it again'),
  });
  const later = call('perdure_get_run', { runId: long.runId });
  await api.client.run(long.runId).signal(stop, undefined);
  expect((await later).status).toBe('completed');
});

test('cancelling a call cancels its run, and not that of the same call in another session', async () => {
  const [mine, theirs] = await Promise.all([open(), open('ann', '?wait=0')]);
  const kept = await theirs.call('refund', { text: 'a lamp' });
  const stop = new AbortController();
  let runId: string;
  const onprogress = ({ message }) => {
    runId = message.split(' ')[1];
    stop.abort();
  };
  await expect(mine.call('slow', { forever: true }, { signal: stop.signal, onprogress })).rejects.toThrow('aborted');
  expect((await api.client.run(runId).outcome()).error.code).toBe('CANCELLED');
  expect((await mine.call('perdure_get_run', { runId: kept.runId })).status).toBe('waiting');
});

test('a request that is sent again in its session finds its run', async () => {
  async function send(text: string) {
    const types = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
    const headers = { ...as('ann'), ...types, 'mcp-session-id': 'one' };
    const call = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'echo', arguments: { text } } };
    const response = await fetch(`${api.url}/mcp`, { method: 'POST', headers, body: JSON.stringify(call) });
    return JSON.parse(/^data: (.+)/m.exec(await response.text())[1]).result;
  }
  const { runId } = (await send('once')).structuredContent;
  expect((await send('once')).structuredContent).toMatchObject({ runId, status: 'completed' });
  expect((await send('other')).content[0].text).toContain('IDEMPOTENCY_CONFLICT');
});
