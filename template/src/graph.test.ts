import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startTestEnvironment } from 'perdure/testing';
import { refund } from './graph.ts';

const env = await startTestEnvironment({ graphs: [refund] });
after(() => env.stop());

async function decide(approved: boolean) {
  const run = await env.client.start(refund, { customer: 'Ada', amount: 250 });
  const question = await run.nextQuestion();
  await run.answer(question.id, approved);
  return run.result();
}

test('an approved refund is paid', async () => {
  assert.equal((await decide(true)).receipt, 'Paid 250 to Ada');
});

test('a refused refund is not', async () => {
  assert.equal((await decide(false)).receipt, undefined);
});
