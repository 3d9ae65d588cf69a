import { setTimeout as sleep } from 'node:timers/promises';
import { textOf } from '../text.js';
import { answerTo, BLOB_LENGTH, messageOf, paymentOf } from './ledger/expected.js';

/**
 * Takes a job to its result, as a user's program would.
 *
 * @param {(receipt: object) => void} acknowledge Called for each answer, message and signal that the client said was taken.
 */
export async function drive(client, job, acknowledge) {
  const { id, kind, size } = job;
  const context = { job: id };
  if (kind === 'thread') return converse(client.thread(kind, id), job, context, acknowledge);

  const input =
    kind === 'agent'
      ? { messages: [{ role: 'user', content: JSON.stringify({ id, size }) }] }
      : { id, size, ...(kind === 'blobs' && { value: textOf(id, BLOB_LENGTH) }) };
  const byKey = (name, data, options) => client.signal(name, data, { ...options, key: id });
  // A key's first signal comes before its run.
  if (kind === 'keyedSignals') await pay(byKey, job, 0, acknowledge);
  const run = await persist(() => client.start(kind, input, { id, context }));
  if (/signals$/i.test(kind)) await payAll(kind === 'keyedSignals' ? byKey : run.signal.bind(run), job, acknowledge);
  if (job.answerBy) await answerAll(run, job, acknowledge);
  const result = await persist(() => run.result());
  return kind === 'agent' ? { answer: result.answer } : result;
}

async function converse(thread, { id, size }, context, acknowledge) {
  const turns = [];
  for (let item = 0; item < size; item++) {
    const value = messageOf(id, item);
    const turn = await persist(() => thread.send({ said: [value] }, { id: `${item}`, context }));
    acknowledge({ job: id, kind: 'message', workflowId: turn.id, value });
    turns.push(turn);
    // Some messages find the thread idle, and some queue.
    if (item % 2 === 1) await persist(() => turn.result());
  }
  for (const turn of turns) await persist(() => turn.result());
  return persist(() => thread.state());
}

/** An answer that was acknowledged is never sent again, so one that is lost leaves its run waiting. */
async function answerAll(run, { id, size, answerBy }, acknowledge) {
  const answered = new Set();
  while (answered.size < size) {
    const question = (await persist(() => run.questions())).find((open) => !answered.has(open.id));
    if (!question) {
      await persist(() => run.nextQuestion());
      await sleep(answered.size > 0 ? 300 : 0);
      continue;
    }
    const value = answerTo(id, question.prompt);
    await persist(async (again) => {
      try {
        const how = await run.answer(question.id, value, answerBy === 'signal' ? { wait: 0 } : {});
        acknowledge({ job: id, kind: 'answer', workflowId: id, questionId: question.id, value, how });
      } catch (error) {
        // A try that was cut off may have closed the question.
        if (!again || error.code !== 'QUESTION_NOT_OPEN') throw error;
      }
    });
    answered.add(question.id);
  }
}

/** Every signal but the last is sent twice, as a webhook may be. Some find their wait open, and some come early. */
async function payAll(signal, job, acknowledge) {
  for (let item = 0; item < job.size; item++) {
    if (item > 0) await pay(signal, job, item - 1, acknowledge);
    await pay(signal, job, item, acknowledge);
    if (item % 2 === 1) await sleep(700);
  }
}

function pay(signal, { id, size }, item, acknowledge) {
  const value = paymentOf(id, item);
  return persist(async (again) => {
    try {
      await signal('paid', value, { id: `${item}` });
      acknowledge({ job: id, kind: 'signal', value });
    } catch (error) {
      // A try that was cut off may have ended the run.
      if (!again || item < size - 1 || error.code !== 'RUN_ENDED') throw error;
    }
  });
}

/** Repeats a call only when its error says that the connection failed, and that it may be tried again. */
async function persist(call) {
  for (let again = false; ; again = true) {
    try {
      return await call(again);
    } catch (error) {
      if (error.code !== 'CONNECTION_FAILED' || !error.retryable) throw error;
    }
    await sleep(500);
  }
}
