import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import proto from '@temporalio/proto';
import { createAgent, mcpTools } from 'perdure/agents';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';
import { PROVIDER_NAMES, strictProvider, told } from '../../support/strict/provider.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();
const fixture = (name: string) => fileURLToPath(new URL(`../../fixtures/${name}.js`, import.meta.url));
const SECRET = 'open-sesame';

function start(name: string, ...args: string[]) {
  const child = spawn(process.execPath, [fixture(name), ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, exited, printed: once(child.stdout, 'data').then(([line]) => Number(String(line))) };
}

function isRunning(pid: number): boolean {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).includes('Z');
  } catch {
    return false;
  }
}

const stdio = (mode = 'stdio') => ({
  command: process.execPath,
  args: [fixture('mcp-server'), mode],
  env: { CRM_KEY: SECRET },
});

async function http() {
  let running = start('mcp-server', 'http', '0');
  const port = await running.printed;
  return {
    server: { url: `http://127.0.0.1:${port}/mcp`, headers: { authorization: `Bearer ${SECRET}` } },
    async revive() {
      await running.exited;
      running = start('mcp-server', 'http', String(port));
      await running.printed;
    },
  };
}

async function open(server, options?) {
  const all = await mcpTools(server, options);
  onTestFinished(() => all.close());
  return { all, ...Object.fromEntries(all.map((one) => [one.name, one])) };
}

describe.each([
  ['stdio', async () => ({ server: stdio(), revive: async () => {} })],
  ['HTTP', http],
])('over %s', (_name, serve) => {
  test('an agent calls tools from every page, and no secret reaches history', async () => {
    const { all } = await open((await serve()).server, {
      prefix: 'crm_',
      filter: ({ name }) => name !== 'crash',
      needsApproval: ({ annotations }) => !annotations.readOnlyHint,
    });
    const names = all.map(({ name }) => name);
    expect(new Set(names).size).toBe(9);
    for (const name of names) expect(name).toMatch(/^crm_\w{1,60}$/);

    const toolCalls = [
      { name: 'crm_add', input: { a: 1, b: 2 } },
      { name: 'crm_add', input: { a: 'one', b: 2 } },
      ...[...names.slice(1, 4), 'crm_picture', 'crm_whoami', 'crm_fail'].map((name) => ({ name })),
    ];
    const model = scriptedModel([{ toolCalls }, 'Done.']);
    const agent = createAgent({ name: 'crm', model, tools: all });
    const { client } = await cluster.serve(agent);
    const run = await client.start(agent, { messages: [{ role: 'user', content: 'Go.' }] });
    const question = await run.nextQuestion();
    expect(question.data).toEqual({ tool: 'crm_add', callId: expect.any(String), input: { a: 1, b: 2 } });
    await run.answer(question.id, { a: 40, b: 2 });
    const { messages } = await run.result();
    const results = messages[1].toolCalls.map(({ id }) => messages.find((one) => one.toolCallId === id).content);
    expect(results).toEqual([
      expect.stringMatching(/\n42$/),
      expect.stringMatching(/not valid.*expected number/s),
      'dotted',
      'slashed',
      'plain',
      'A cat.\n[image: image/png]',
      'You are [redacted]',
      'Tool "fail" failed: No access for [redacted]',
    ]);
    const history = (await cluster.histories(run.id))
      .map((one) => Buffer.from(proto.temporal.api.history.v1.History.encode(one).finish()))
      .join('');
    expect(history).toContain('No access for');
    expect(history).not.toContain(SECRET);
  });

  test('a call can fail, be aborted or lose its server, and the next one works', async () => {
    const { server, revive } = await serve();
    const { fail, wait, status, crash } = await open(server);
    await expect(fail.call({})).rejects.toMatchObject({ code: 'TOOL_FAILED', retryable: false });

    const stop = new AbortController();
    const waiting = wait.call({}, { signal: stop.signal });
    await expect.poll(() => status.call({})).toMatchObject({ waiting: 1 });
    stop.abort(new Error('Enough.'));
    await expect(waiting).rejects.toThrow(/^Enough.$/);
    await expect.poll(() => status.call({})).toMatchObject({ cancelled: 1 });

    await expect(crash.call({})).rejects.toMatchObject({ code: 'TOOL_FAILED', retryable: true });
    await revive();
    const [one, two] = await Promise.all([status.call({}), status.call({})]);
    expect(one).toMatchObject({ waiting: 0, pid: two.pid });
  });
});

test("a server's own error is never taken for the connection's, and output schemas hold on every page", async () => {
  const { all, echo, throws } = await open(stdio('odd'));
  expect(all.map(({ name }) => name)).toEqual(['echo', 'elsewhere', 'throws']);
  for (const [before, code] of [404, 400, -32000, -32001].entries()) {
    const message = expect.stringMatching(new RegExp(`failed: MCP error ${code}: Call ${before + 1}$`));
    await expect(throws.call({ code })).rejects.toMatchObject({ retryable: false, message });
  }
  expect(await echo.call({ structuredContent: { total: 1 } })).toEqual({ total: 1 });
  await expect(echo.call({ structuredContent: { total: 'one' } })).rejects.toThrow('does not fit its output schema');
  await expect(echo.call({ structuredContent: { why: 'No stock' }, isError: true })).rejects.toThrow('No stock');
});

test('a process that closes nothing ends by itself', async () => {
  const overHttp = start('mcp-user', JSON.stringify((await http()).server));
  expect(await overHttp.exited).toEqual([0, null]);
  const overStdio = start('mcp-user', JSON.stringify(stdio('stubborn')));
  const pid = await overStdio.printed;
  expect(await overStdio.exited).toEqual([0, null]);
  await expect.poll(() => isRunning(pid)).toBe(false);
});

test('a killed process leaves no server', async () => {
  const user = start('mcp-user', JSON.stringify(stdio('stubborn')), 'stay');
  const pid = await user.printed;
  expect(isRunning(pid)).toBe(true);
  user.child.kill('SIGKILL');
  await expect.poll(() => isRunning(pid)).toBe(false);
});

test("a server gets none of the worker's variables, and close() ends it", async () => {
  vi.stubEnv('WORKER_ONLY', 'yes');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { all, status, wait } = await open(stdio('stubborn'), { timeout: '1s' });
  await expect(wait.call({})).rejects.toMatchObject({ kind: 'timeout', retryable: true });
  const { pid, inherited } = await status.call({});
  expect(inherited).toBeNull();
  await all.close();
  expect(isRunning(pid)).toBe(false);
});

test('a server that cannot be used says why, without its settings', async () => {
  await expect(mcpTools(stdio('broken'))).rejects.toThrow(/Cannot log in with \[redacted\]$/);
  await expect(mcpTools(stdio('endless'))).rejects.toThrow('does not end');
  await expect(mcpTools({ command: fixture('mcp-missing') })).rejects.toThrow(/not found|No such file/);
  await expect(mcpTools({ ...stdio(), cwd: fixture('mcp-missing') })).rejects.toThrow(/"cwd" must be a folder/);
  const { url } = (await http()).server;
  await expect(mcpTools({ url, headers: { authorization: 'guesswork' } })).rejects.toMatchObject({
    status: 401,
    retryable: false,
    message: expect.stringContaining('Who is [redacted]?'),
  });
  await expect(mcpTools({ url, headers: { authorization: 'too-eager' } })).rejects.toMatchObject({ retryAfter: 7000 });
  for (const server of [
    undefined,
    { url, command: 'x' },
    { url, headers: { a: `${SECRET}\nb` } },
    { ...stdio(), env: { A: undefined } },
  ]) {
    const error = await mcpTools(server).catch((thrown) => thrown);
    expect(error.code).toBe('INVALID_CONFIGURATION');
    expect(error.message).not.toContain(SECRET);
  }
});

test.each(PROVIDER_NAMES)('%s takes a tool with a union at its root, and is shown its image', async (name) => {
  const { all } = await open(stdio('union'), { media: true });
  const calls = [
    { kind: 'id', name: 'Tom' },
    { kind: 'id', id: 7 },
  ].map((input) => ({ call: 'picture', input }));
  const { model, requests, refusals } = await strictProvider(name, [calls, 'A cat.']);
  const { value } = await cluster.outcome(createAgent({ name: 'finder', model, tools: all }), say('Find it.'));

  expect([value.answer, refusals]).toEqual(['A cat.', []]);
  expect(all[0].spec().function.parameters).toMatchObject({
    properties: { kind: { anyOf: [{ const: 'id' }, { const: 'name' }] }, id: {}, name: {} },
    required: ['kind'],
  });
  expect(told(requests[1])[2]).toContain('are not valid');
  expect(told(requests[1]).at(-1)).toMatch(/ <image\/png>$/);
});
