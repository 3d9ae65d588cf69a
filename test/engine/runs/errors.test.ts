import { err, errAsync, ok, okAsync } from 'neverthrow';
import { append, command, PerdureError, START, StateGraph, send } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { classify } from '../../../src/base/errors/classify.ts';
import { redactFields, redactText } from '../../../src/base/errors/redact.ts';
import { collect, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const neverEager = useCluster({ dynamicConfig: { 'system.enableActivityEagerExecution': false } });
const log = append(z.string());
const twice = { maximumAttempts: 2, initialInterval: 1 };

/** `work`, then `after`, and a handler that only an error policy leads to. */
function flow(work, options = {}, graphOptions = {}) {
  const builder = new StateGraph('g', { state: { log }, ...graphOptions })
    .addNode('work', work, options)
    .addNode('after', () => ({ log: ['after'] }))
    .addEdge(START, 'work')
    .addEdge('work', 'after');
  const handles = options.onError?.goto ?? graphOptions.onError?.goto;
  if (handles)
    builder.addNode('handler', (_state, { errors }) => ({ log: errors.map(({ node, code }) => `${node} ${code}`) }));
  return builder.compile();
}

async function endedOn(cluster, graph, startOptions = {}) {
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, {}, startOptions);
  return { run, outcome: await run.outcome() };
}

const ended = (graph, startOptions = {}) => endedOn(cluster, graph, startOptions);

class PaymentError extends PerdureError {}
class CardDeclined extends PaymentError {
  last4 = '4242';
}

test('class, code, fields, causes and context reach the client, with secrets hidden', async () => {
  const cause = Object.assign(new RangeError('GET https://api.test/?api_key=hunter2'), {
    errno: 7,
    request: { body: 'hunter2' },
  });
  const thrown = new CardDeclined('CARD_DECLINED', 'Declined.', { kind: 'tool', status: 402, cause })
    .withContext({ order: 7, apiKey: 'hunter2' })
    .withContext({ nested: { password: 'hunter2' }, huge: 'x'.repeat(1e6) });
  const { run, outcome } = await ended(
    flow(() => Promise.reject(thrown)),
    { context: { tenantId: 'acme' } },
  );
  const { error } = outcome;
  expect(
    [CardDeclined, PaymentError, PerdureError, class Other extends PerdureError {}].map(
      (type) => error instanceof type,
    ),
  ).toEqual([true, true, true, false]);
  expect(error).toMatchObject({
    name: 'CardDeclined',
    code: 'CARD_DECLINED',
    kind: 'tool',
    status: 402,
    last4: '4242',
    retryable: false,
  });
  expect(error).toMatchObject({ graph: 'g', node: 'work', step: 1, attempt: 1, tenantId: 'acme' });
  expect(error.context).toMatchObject({ order: 7, apiKey: '[redacted]', nested: { password: '[redacted]' } });
  expect(JSON.stringify(error.context).length).toBeLessThan(2500);
  expect(error.cause).toBeInstanceOf(RangeError);
  expect(error.cause.errno).toBe(7);
  const [history] = await cluster.histories(run.id);
  expect(Buffer.from(history.constructor.encode(history).finish()).includes('hunter2')).toBe(false);
  expect(thrown.node).toBeUndefined();
});

test.each([
  ['postgres://app:s3cret@db/main', 'postgres://app:[redacted]@db/main'],
  ['Authorization: Bearer abc123def456', 'Authorization: Bearer [redacted]'],
  ['key sk-abcdefghijklmnop is wrong', 'key [redacted] is wrong'],
  ['{"access_token":"abc"}', '{"access_token":"[redacted]"}'],
  [
    'Basic information on max_tokens=5 at http://host:80/a@b',
    'Basic information on max_tokens=5 at http://host:80/a@b',
  ],
])('%s is shown as %s', (text, shown) => expect(redactText(text)).toBe(shown));

test('fields that are circular or endless come out bounded', () => {
  const loop = { list: Array(1e5).fill('abc') };
  loop.self = loop;
  expect(JSON.stringify(redactFields(loop, 500)).length).toBeLessThan(1000);
});

test.each([
  [
    { statusCode: 429, responseHeaders: { 'Retry-After': '2' } },
    { kind: 'rate-limit', status: 429, retryAfter: 2000 },
  ],
  [{ response: { status: 401, headers: new Headers() } }, { kind: 'authentication', status: 401 }],
  [new TypeError('fetch failed', { cause: { code: 'ECONNREFUSED' } }), { kind: 'network' }],
  [new DOMException('late', 'TimeoutError'), { kind: 'timeout' }],
  ['text', {}],
])('%o is classified', (thrown, told) => expect(classify(thrown)).toEqual(told));

test("a rate limit's delay replaces the policy's interval", async () => {
  const limited = new PerdureError('SLOW_DOWN', 'Later.', { kind: 'rate-limit', retryAfter: 50 });
  const work = (_state, { attempt }) => (attempt === 1 ? Promise.reject(limited) : undefined);
  expect((await ended(flow(work, { retry: { initialInterval: '1h' } }))).outcome.ok).toBe(true);
});

test('a node may return a Result, and the outcome is one', async () => {
  const refused = new PerdureError('REFUSED', 'No.');
  const told = [];
  for (const result of [ok({ log: ['sync'] }), okAsync({ log: ['async'] }), err(refused), errAsync(refused)]) {
    const { outcome } = await ended(flow(() => result));
    told.push(outcome.map(({ log }) => log[0]).match(String, ({ code }) => code));
  }
  expect(told).toEqual(['sync', 'async', 'REFUSED', 'REFUSED']);
});

describe.each([
  ['on', cluster],
  ['off', neverEager],
])('error policies, with eager dispatch %s', (_eager, cluster) => {
  const ended = (graph) => endedOn(cluster, graph);
  const fails = () => Promise.reject(new Error('down'));
  const fallbacks = [fails, () => ({ wrong: 1 }), (_state, _ctx, error) => ({ log: [error.code] })];

  test.each([
    ['retry', 2, 'failed', undefined],
    ['propagate', 1, 'failed', undefined],
    ['skip', 2, 'skipped', ['after']],
    [{ value: { log: ['default'] } }, 2, 'recovered', ['default', 'after']],
    [{ fallbacks }, 2, 'recovered', ['INVALID_UPDATE', 'after']],
    [{ fallbacks: [fails] }, 2, 'failed', undefined],
    [{ goto: 'handler' }, 2, 'recovered', ['work NODE_FAILED']],
  ])('%o', async (onError, attempts, status, result) => {
    const { run, outcome } = await ended(flow(fails, { retry: twice, onError }));
    expect(outcome.value?.log).toEqual(result);
    expect((await run.report()).nodes[0]).toMatchObject({
      status,
      attempts,
      error: { message: expect.stringContaining('down') },
    });
  });

  test("a graph's policy serves local nodes, timeouts and subgraphs, and a node's own wins", async () => {
    const onError = { goto: 'handler' };
    const inner = new StateGraph('inner', { state: { log } })
      .addNode('deep', () => 'bad')
      .addEdge(START, 'deep')
      .compile();
    const logOf = async (work, options) => (await ended(flow(work, options, { onError }))).outcome.value.log;
    expect(await logOf(fails, { retry: twice, local: true })).toEqual(['work NODE_FAILED']);
    expect(await logOf(() => new Promise(() => {}), { retry: twice, timeout: 200 })).toEqual(['work NODE_TIMEOUT']);
    expect(await logOf(inner, {})).toEqual(['deep INVALID_UPDATE']);
    expect(await logOf(inner, { onError: 'skip' })).toEqual(['after']);
  });

  test('a handler runs once for many failed sends, while the others go on', async () => {
    const graph = new StateGraph('g', { state: { log } })
      .addNode('each', (n) => (n % 3 ? 'bad' : command({ goto: 'after' })), {
        ends: ['after'],
        onError: { goto: 'handler' },
      })
      .addNode('after', () => ({ log: ['after'] }))
      .addNode('handler', (_state, { errors }) => ({ log: errors.map((error) => `send ${error.send}`) }))
      .addConditionalEdges(START, () => [0, 1, 2, 3, 4].map((n) => send('each', n)), ['each']);
    expect((await ended(graph.compile())).outcome.value.log).toEqual(['after', 'send 1', 'send 2', 'send 4']);
  });

  test("the failed node's text is retracted, and the fallback's is kept", async () => {
    let heard = false;
    const work = async (_state, ctx) => {
      ctx.emit('wrong');
      await expect.poll(() => heard).toBe(true);
      throw new PerdureError('GAVE_UP', 'No.');
    };
    const graph = flow(work, { onError: { fallbacks: [(_state, ctx) => ctx.emit('right')] } });
    const run = await (await cluster.serve(graph)).client.start(graph, {});
    const events = [];
    for await (const event of run.events()) {
      heard ||= event.type === 'text';
      if (event.node === 'work') events.push(event);
    }
    expect(events.map(({ type, text }) => text ?? type)).toEqual([
      'node-started',
      'wrong',
      'retracted',
      'right',
      'node-finished',
    ]);
    expect((await collect(run.events({ after: events[3].cursor })))[0]).toMatchObject({
      type: 'node-finished',
      error: { code: 'GAVE_UP' },
    });
  });
});
