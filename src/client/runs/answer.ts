import { randomUUID } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import { ANSWER } from '../../core/protocol/names.ts';
import { tokenWithRevision } from '../../core/released/format-1.ts';
import { findWait, type QuestionWait, rolesOf } from '../../core/waits/wait.ts';
import type { QuestionOption } from '../../graph/nodes/node-options.ts';
import { mayAnswer, outdated, type Question, wrongRole } from '../../graph/questions/question.ts';
import { executionsOf } from '../history/executions.ts';
import { factsOf } from '../history/facts.ts';
import { currentReplica } from '../history/replica.ts';
import { ifFound, type Session } from '../session.ts';
import { deliver, WAIT_FOR_WORKER } from './deliver.ts';
import type { AnswerOptions } from './run.ts';

/** Answers a question. It throws `RUN_NOT_FOUND` for a run that has closed, as the server does. */
export async function sendAnswer(
  session: Session,
  id: string,
  {
    questionId,
    value,
    comment,
    by,
    revision,
    wait = WAIT_FOR_WORKER,
  }: AnswerOptions & { questionId: string; value: unknown },
): Promise<'accepted' | 'queued'> {
  const token = tokenWithRevision(randomUUID(), revision);
  const wire = await session.fitValue(encode(value, 'INVALID_ANSWER'), 'The answer');
  const requireOpen = async (): Promise<void> => {
    const { closing, progress } = await currentReplica(session, { workflowId: id });
    const question = findWait(progress, 'question', questionId);
    if (closing || !question) throw notOpen(questionId, 'it is closed, or was never asked');
    const open = { id: questionId, roles: rolesOf(question) };
    if (!mayAnswer(open, by)) throw wrongRole(open, by);
    const changed = outdated(question, revision);
    if (changed) throw changed;
  };
  try {
    return await deliver(session, id, {
      name: ANSWER,
      message: { questionId, value: wire, comment, by, token },
      wait,
      beforeQueuing: requireOpen,
    });
  } catch (error) {
    // A try whose reply was late or lost may be what closed the question, or ended the run.
    const closed = error instanceof PerdureError && ['QUESTION_NOT_OPEN', 'RUN_NOT_FOUND'].includes(error.code);
    if (closed && (await ifFound(wasTaken(session, id, token)))) return 'accepted';
    throw error;
  }
}

export function notOpen(questionId: string, why: string): PerdureError {
  return new PerdureError('QUESTION_NOT_OPEN', `Question "${questionId}" is not open: ${why}.`);
}

/** It was sent moments ago, so it is in the latest execution or the one before. */
async function wasTaken(session: Session, id: string, token: string): Promise<boolean> {
  let seen = 0;
  for (const execution of (await executionsOf(session, id, () => ++seen >= 2)).executions) {
    for await (const fact of factsOf(session, execution)) {
      const resolution = fact.is === 'entry' && fact.entry.kind === 'resolved' ? fact.entry.resolution : undefined;
      if (resolution?.kind === 'question' && resolution.token === token) return true;
    }
  }
  return false;
}

export async function toQuestion(session: Pick<Session, 'blobs'>, stored: QuestionWait): Promise<Question> {
  const roles = rolesOf(stored);
  const { id, node, prompt, data, options, schema, revision, since, deadline, refusal } =
    await session.blobs.resolve(stored);
  return {
    id,
    node,
    prompt: String(prompt),
    ...(data !== undefined && { data: decode(data) }),
    ...(options !== undefined && { options: decode(options) as QuestionOption[] }),
    schema: schema as Record<string, unknown>,
    ...(roles !== undefined && { roles }),
    revision,
    askedAt: new Date(since),
    ...(deadline !== undefined && { deadline: new Date(deadline) }),
    ...(refusal !== undefined && { refusal }),
  };
}
