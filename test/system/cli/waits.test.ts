import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { order } from './graphs/waits.ts';
import { project } from './perdure.ts';

const cluster = useCluster();

async function setUp() {
  const made = project({ address: cluster.server.address });
  made.write('waits.ts', readFileSync(new URL('graphs/waits.ts', import.meta.url)));
  const queue = `--task-queue ${made.queue}`;
  const { client, worker } = await cluster.queue({ taskQueue: made.queue });
  return {
    ...made,
    client,
    worker,
    perdure: (line: string) => made.sh(`perdure ${line} ${queue}`),
    launch: (line: string) => made.start(`perdure ${line} ${queue}`),
    prompted: (line: string) => made.atTerminal(`perdure ${line} ${queue}`),
  };
}

test('a suspended run says how to signal it, outlives Ctrl-C, and takes signals with no worker', async () => {
  const { perdure, launch, sh, write, client } = await setUp();
  const first = launch(`run waits.ts --graph order --id o --input '{"key":"A 17"}' --context '{"tenantId":"acme"}'`);
  await first.shows('Ctrl-C leaves the run waiting');
  expect(first.seen.stderr).toMatch(/collect did invoice.*\n‖ collect waits for signal paid \(key A 17\), until 2/);
  const command = "perdure signal paid DATA --key 'A 17' --tenant acme";
  expect(first.seen.stderr).toContain(command);
  await client.run('o').signal('paid', { amount: 'much' });
  await first.shows('has refused that signal');
  first.child.kill('SIGINT');
  expect((await first.ended).code).toBe(130);

  write('payment.json', Buffer.from('\uFEFF{"amount": 40,\r\n "by": "Zoë"}\r\n', 'utf16le'));
  expect(await sh(`${command.replace('DATA', '@payment.json')} --file waits.ts`)).toMatchObject({ code: 0 });
  await client.run('o').signal('stop', undefined);
  expect(JSON.parse((await perdure('run waits.ts --id o')).stdout).out).toEqual({ amount: 40, by: 'Zoë' });
});

/** A run of `order` with this id and key, once it has refused a payment and waits for another. */
async function suspendedOrder(id: string) {
  const made = await setUp();
  await made.worker([order]);
  const run = await made.client.start(order, { key: id }, { id });
  await run.signal('paid', { amount: 'much' });
  await expect.poll(() => run.report()).toMatchObject({ status: 'suspended', signals: [{ status: 'refused' }] });
  return { ...made, run };
}

test('status, list and resume tell what a suspended run waits for', async () => {
  const { perdure, run } = await suspendedOrder('shown');
  await run.signal('payd', 1, { id: 'x' });
  const [{ stdout: status }, list, resume] = await Promise.all(
    ['status shown', 'list --status suspended --json', 'resume shown'].map(perdure),
  );
  expect(status).toMatch(/Status +suspended\n.*\nDeadline .* in 60.0 days/);
  expect(status).toMatch(/step +invoice +completed .*INV-\\u001b/);
  expect(status).toMatch(/paid +refused .*amount: expected number.*\npayd +kept +x /);
  expect(status).toMatch(/collect +signal paid \(key shown\) .* in 30.0 days/);
  expect(status).toContain('perdure signal paid DATA --key shown');
  expect(JSON.parse(list.stdout)).toContainEqual(expect.objectContaining({ id: 'shown', status: 'suspended' }));
  expect(resume.stderr).toContain('suspended, and not paused');
});

test('a signal that the run does not wait for yet is kept with a warning, and its id is known after the end', async () => {
  const { perdure, run } = await suspendedOrder('early');
  const early = await perdure('signal early stop --id last --json');
  expect(JSON.parse(early.stdout)).toEqual({ id: 'early', signal: 'stop', signalId: 'last' });
  expect(early.stderr).toContain('The run waits for "paid"');
  await run.signal('spare', 1);
  await run.signal('paid', { amount: 1 });
  await run.result();
  const [again, another, ended] = await Promise.all(
    ['signal early stop --id last', 'signal early stop', 'status early'].map(perdure),
  );
  expect([again.code, another.code]).toEqual([0, 5]);
  expect(ended.stdout).toMatch(/spare +unclaimed/);
});

test.for([
  ['paid', 2, 'name is missing'],
  ['o paid 1 --key k', 2, 'not both'],
  ['o paid 1 --tenant acme', 2, '--tenant goes with --key'],
  [`o '{"amount":1}'`, 2, "cannot be a signal's name"],
  ["paid 1 --key ''", 2, '--key must be'],
  ["o paid '{amount'", 2, 'DATA is not valid JSON'],
  ['o payd 1 --file waits.ts', 2, 'Did you mean "paid"?'],
  [`--key k paid - --file waits.ts <<< '{"amount":"much"}'`, 5, 'amount: expected number'],
  ['nothing paid 1', 3, 'There is no run "nothing"'],
] as const)('perdure signal %s exits with %i', async ([line, code, words]) => {
  const { perdure } = await setUp();
  expect(await perdure(`signal ${line}`)).toMatchObject({ code, stderr: expect.stringContaining(words) });
});

test('the prompt for a question that has lost a race gives way to the next', async () => {
  const { prompted, client } = await setUp();
  const run = prompted('run waits.ts --graph race --id r');
  await run.shows('y/n >');
  await client.run('r').signal('stop', undefined);
  await run.shows('text >');
  run.child.stdin.write('hello\n');
  const { code, stdout } = await run.ended;
  expect(code).toBe(0);
  expect(stdout).toContain('ask-1:first was withdrawn');
  expect(await client.run('r').result()).toEqual({ out: 'hello' });
});

test('a thousand steps take few lines, and a run that passes its deadline is cancelled', async () => {
  const { perdure } = await setUp();
  const { stderr } = await perdure('run waits.ts --graph many --id m');
  const skipped = [...stderr.matchAll(/([\d,]+) more lines? about/g)].map(([, n]) => Number(n.replace(',', '')));
  const shown = stderr.match(/loop did item/g).length;
  expect(skipped.reduce((sum, n) => sum + n, shown)).toBe(1000);
  expect(shown).toBeLessThan(100);
  const { stdout } = await perdure('status m');
  expect(stdout).toContain('has 1,000 steps');
  expect(stdout.match(/step +item/g)).toHaveLength(12);

  const late = await perdure('run waits.ts --graph late --json');
  expect(late.code).toBe(6);
  expect(JSON.parse(late.stdout)).toMatchObject({ status: 'cancelled', error: { code: 'DEADLINE_EXCEEDED' } });
});

test('perdure serve takes the signals that its files export', async () => {
  const { launch, write, client } = await setUp();
  write(
    'more.ts',
    `import { defineSignal } from 'perdure'; import { z } from 'zod';\nexport default [defineSignal('ping', z.void())];`,
  );
  const serve = launch('serve waits.ts more.ts --port 0');
  await serve.shows('/openapi.json');
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(serve.seen.stdout);
  await client.start('race', {}, { id: 's' });
  const statuses = ['stop', 'ping', 'paid', 'other'].map(async (signal) => {
    const headers = { 'content-type': 'application/json' };
    return (await fetch(`${url}/api/runs/s/signals`, { method: 'POST', headers, body: JSON.stringify({ signal }) }))
      .status;
  });
  expect(await Promise.all(statuses)).toEqual([202, 202, 422, 404]);
});
