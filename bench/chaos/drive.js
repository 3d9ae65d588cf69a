import { setTimeout as sleep } from 'node:timers/promises';
import { textOf } from '../text.js';
import { answerTo, BLOB_LENGTH, messageOf } from './ledger/expected.js';

/**
 * Takes a job to its result, as a user's program would.
 *
 * @param {(receipt: object) => void} acknowledge Called for each answer and message that the client said was taken.
 */
export async function drive(client, job, acknowledge) {
  const { id, kind, size } = job;
  const context = { job: id };
  if (kind === 'thread') return converse(client.thread(kind, id), job, context, acknowledge);

  const input =
    kind === 'agent'
      ? { messages: [{ role: 'user', content: JSON.stringify({ id, size }) }] }
      : { id, size, ...(kind === 'blobs' && { value: textOf(id, BLOB_LENGTH) }) };
  const run = await persist(() => client.start(kind, input, { id, context }));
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
