import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { webhook } from 'perdure/middleware';
import { startTestEnvironment } from 'perdure/testing';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { orderWith, paid } from '../../../examples/cookbook/order.ts';
import { collect } from '../../support/cluster.ts';

const secret = `whsec_${Buffer.alloc(32, 1).toString('base64')}`;
const heard = [];
const receiver = createServer(async (request, response) => {
  heard.push(new Webhook(secret).verify(await text(request), request.headers));
  response.end();
});
const heardOf = (run) => heard.filter(({ data }) => data.runId === run.id);
let env;
let order;

beforeAll(async () => {
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  order = orderWith([webhook({ url: `http://127.0.0.1:${receiver.address().port}`, secret })]);
  env = await startTestEnvironment({ graphs: [order] });
});
afterAll(async () => {
  await env?.stop();
  receiver.close();
});

const stored = async (what, id) =>
  (await collect(env.client.store().list([what]))).filter(({ value }) => value.id === id);

test('an order that was paid first cools off, is escalated after daily reminders, ships and calls back', async () => {
  await env.client.signal(paid, { amount: 40 }, { key: 'A-1', id: 'payment-1' });
  const run = await env.client.start(order, { id: 'A-1', amount: 40 });
  await env.skip('71h');
  expect(await run.report()).toMatchObject({ status: 'suspended', waits: [{ kind: 'sleep', name: 'cool-off' }] });

  await env.skip('1h');
  const { id } = await run.nextQuestion();
  const by = { role: 'director' };
  await env.skip('2d');
  await expect(run.answer(id, true, { by })).rejects.toMatchObject({ code: 'FORBIDDEN' });
  await env.skip('2d');
  await run.answer(id, true, { by });
  expect((await run.result()).outcome).toBe('shipped');

  await expect.poll(() => heardOf(run).length).toBe(7);
  const inOrder = heardOf(run)
    .filter(({ data }) => data.question)
    .sort((a, b) => a.timestamp.localeCompare(b.timestamp) || a.type.localeCompare(b.type));
  expect(inOrder.map(({ type, data }) => [type, data.question.id])).toEqual(
    ['opened', 'reminder', 'reminder', 'escalated', 'reminder', 'reminder'].map((reason) => [`question.${reason}`, id]),
  );
  expect(heardOf(run).map(({ type }) => type)).toContain('run.completed');
  expect([await stored('bills', 'A-1'), await stored('shipments', 'A-1')]).toMatchObject([
    { length: 1 },
    { length: 1 },
  ]);
});

test('an order that is paid on its last day goes on, and one that never is ends unpaid', async () => {
  const [late, never] = await Promise.all(['A-2', 'A-3'].map((id) => env.client.start(order, { id, amount: 40 })));
  await env.skip('29d');
  await env.client.signal(paid, { amount: 40 }, { key: 'A-2' });
  await env.skip('4d');
  expect((await never.result()).outcome).toBe('unpaid');
  await late.answer((await late.nextQuestion()).id, false, { by: { role: 'manager' } });
  expect((await late.result()).outcome).toBe('held');
  expect(await stored('shipments', 'A-2')).toEqual([]);
});

test('the recipe has under 50 lines', () => {
  const source = readFileSync(new URL('../../../examples/cookbook/order.ts', import.meta.url), 'utf8');
  expect(source.split('\n').length).toBeLessThan(50);
});
