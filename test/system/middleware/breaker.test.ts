import { join } from 'node:path';
import { PerdureError, START, StateGraph } from 'perdure';
import { circuitBreaker } from 'perdure/middleware';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { enter, leave } from '../../../src/kits/middleware/circuit-state.ts';
import { gate, useCluster } from '../../support/cluster.ts';
import { describeEachStore } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';
import { open } from '../store/open.ts';

const cluster = useCluster();

const ACTS = {
  work: () => undefined,
  fail: () => Promise.reject(new Error('The service is down.')),
  refuse: () => Promise.reject(new PerdureError('INVALID_INPUT', 'Not a customer.')),
  hang: () => gate().opened,
};

async function serve(breaker, options = {}, acts = ACTS) {
  const calls = [];
  const call = ({ act }, ctx) => {
    calls.push(act);
    return acts[act](ctx);
  };
  const graph = new StateGraph('service', { state: { act: z.string() } })
    .addNode('call', call, { middleware: [circuitBreaker(breaker)], retry: { maximumAttempts: 1 }, ...options })
    .addEdge(START, 'call')
    .compile();
  const { client } = await cluster.serve(graph, { store: join(temporaryFolder(), 'store.db') });
  const errorOf = async (act, context = {}) =>
    (await (await client.start(graph, { act }, { context })).outcome()).error;
  return { calls, errorOf };
}

describeEachStore((newStore) => {
  test('a half-open circuit lets one probe through, and only a probe closes it', async () => {
    const breaker = { backend: open(await newStore()).backend, id: 'b', label: '', threshold: 1, coolDown: 3_600_000 };
    // A probe that ends with no verdict leaves the circuit half open, as the end of a cool-down does.
    const halfOpen = () => leave(breaker, true, 'unknown');
    const shut = { wait: expect.any(Number) };

    await leave(breaker, false, 'failure');
    await leave(breaker, false, 'success');
    expect(await enter(breaker)).toEqual(shut);
    await halfOpen();
    const entries = await Promise.all([0, 1, 2, 3].map(() => enter(breaker)));
    expect(entries.filter((entry) => !('wait' in entry))).toEqual([{ probe: true }]);
    await leave(breaker, true, 'failure');
    expect(await enter(breaker)).toEqual(shut);
    await halfOpen();
    expect(await enter(breaker)).toEqual({ probe: true });
    await leave(breaker, true, 'success');
    expect(await enter(breaker)).toEqual({ probe: false });
  });
});

test("only the service's failures in a row open it, and only for their tenant", async () => {
  const { calls, errorOf } = await serve({ failures: 2, coolDown: '1h', per: 'tenant', name: 'crm' });
  const acts = ['fail', 'work', 'fail', 'refuse', 'refuse', 'fail'];
  for (const act of acts) await errorOf(act);
  const error = await errorOf('work');
  expect(error).toMatchObject({ code: 'CIRCUIT_OPEN', retryable: true, message: expect.stringContaining('"crm"') });
  expect(error.retryAfter).toBeGreaterThan(0);
  expect(calls).toEqual(acts);
  expect(await errorOf('work', { tenantId: 'other' })).toBeUndefined();
});

test('"counts" decides what is a failure', async () => {
  const { errorOf } = await serve({ failures: 1, coolDown: '1h', counts: (error) => error.code === 'INVALID_INPUT' });
  const codes = [];
  for (const act of ['fail', 'refuse', 'work']) codes.push((await errorOf(act)).code);
  expect(codes).toEqual(['NODE_FAILED', 'INVALID_INPUT', 'CIRCUIT_OPEN']);
});

test('a node that hangs past its timeout is a failure', async () => {
  const { errorOf } = await serve({ failures: 1, coolDown: '1h' }, { timeout: '2s' });
  expect((await errorOf('hang')).code).toBe('NODE_TIMEOUT');
  await expect.poll(async () => (await errorOf('refuse')).code).toBe('CIRCUIT_OPEN');
});

test('a retry waits out the cool-down, and closes the circuit', async () => {
  const acts = { ...ACTS, recover: ({ attempt }) => (attempt === 1 ? ACTS.fail() : undefined) };
  const retry = { maximumAttempts: 3, initialInterval: 1 };
  const { calls, errorOf } = await serve({ failures: 1, coolDown: '3s' }, { retry }, acts);
  expect([await errorOf('recover'), await errorOf('work')]).toEqual([undefined, undefined]);
  expect(calls).toEqual(['recover', 'recover', 'work']);
});
