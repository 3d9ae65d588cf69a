import { Context } from '@temporalio/activity';
import { append, START, StateGraph } from 'perdure';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { Attempt } from '../../../src/activities/attempt/attempt.ts';
import { declineUnreadable } from '../../../src/activities/attempt/failure.ts';
import { PerdureError } from '../../../src/base/errors/perdure-error.ts';
import { useCluster } from '../../support/cluster.ts';

const shared = useCluster();
const queued = useCluster({ dynamicConfig: { 'system.enableActivityEagerExecution': false } });

const single = (work, options) =>
  new StateGraph('g', { state: { log: append(z.string()) } })
    .addNode('work', work, options)
    .addEdge(START, 'work')
    .compile();

describe.each([
  ['eager', shared],
  ['queued', queued],
  ['local', shared],
])('a task whose dispatch is %s', (dispatch, cluster) => {
  test.each([
    [{ maximumAttempts: 1 }, 1],
    [{ maximumAttempts: 2 }, 2],
    [{}, 3],
    [{ nonRetryableErrorTypes: ['RangeError'] }, 1],
    [{ maximumAttempts: Number.POSITIVE_INFINITY, nonRetryableErrorTypes: ['RangeError'] }, 1],
  ])('with the retry policy %o meets its error policy at attempt %i', async (retry, attempts) => {
    const seen = [];
    const work = () => {
      const { isLocal, retryPolicy } = Context.current().info;
      seen.push(isLocal ? 'local' : retryPolicy ? 'queued' : 'eager');
      throw new RangeError('down');
    };
    const options = {
      retry: { ...retry, initialInterval: 1 },
      local: dispatch === 'local',
      onError: { value: { log: ['default'] } },
    };
    expect((await cluster.outcome(single(work, options))).value).toEqual({ log: ['default'] });
    expect([seen[0], seen.length]).toEqual([dispatch, attempts]);
  });
});

test('a request of 0.1.0, which has no retry policy, goes by that of its activity', () => {
  const error = new PerdureError('NODE_FAILED', 'Down.', { retryable: true });
  const willRetry = (attempt) =>
    new Attempt({ info: { attempt, retryPolicy: { maximumAttempts: 2 } } }, { step: 1, uid: 'u' }).willRetry(error);
  expect([1, 2].map(willRetry)).toEqual([true, false]);
});

test('an unreadable task is left to the server only when it is known to have no limit on attempts', () => {
  const handedBack = (retryPolicy) => declineUnreadable({ info: { retryPolicy } }, { unreadable: '' }).nonRetryable;
  expect([{ maximumAttempts: 0 }, { maximumAttempts: 3 }, undefined].map(handedBack)).toEqual([false, true, true]);
});

test.each([2, 1])('a task that has spent 2 attempts gets one more from a new plan that allows %i', async (allowed) => {
  const attempts = [];
  let deployed = false;
  const postponeThird = {
    onNode: (call, next) => (attempts.length < 2 || deployed ? next() : call.postpone(500, 'Later')),
  };
  const work = (_state, { attempt }) => {
    attempts.push(attempt);
    if (attempt < 5) throw new Error('down');
  };
  const release = (maximumAttempts) =>
    single(work, { retry: { maximumAttempts, initialInterval: 1 }, middleware: [postponeThird] });
  const { client, first, worker } = await shared.serve(release(5));
  const run = await client.start('g', {});
  await expect
    .poll(async () => (await shared.histories(run.id))[0].events.some((event) => event.timerStartedEventAttributes))
    .toBe(true);
  await run.cancel();
  await run.outcome();
  await first.shutdown();
  deployed = true;
  await worker([release(allowed)]);
  await run.resume();
  expect((await run.outcome()).error?.code).toBe('NODE_FAILED');
  expect(attempts).toEqual([1, 2, 3]);
});
