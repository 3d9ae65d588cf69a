import type { Wire } from '../../../base/values/wire.ts';
import { at, post } from '../api/request.ts';
import type { Question } from '../api/shapes.ts';
import { createStore } from '../api/store.ts';

/** Counts the answers sent from this page, after each of which the inbox is out of date. */
export const answers = createStore(0);

export interface Given {
  answer: Wire | undefined;
  comment?: string;
  /** No worker was there to check it yet. */
  queued: boolean;
}

export async function sendAnswer(
  runId: string,
  { id: questionId, revision }: Question,
  answer: Wire | undefined,
  comment?: string,
): Promise<Given> {
  try {
    const body = { questionId, revision, value: answer, comment };
    const { status } = await post<{ status: string }>(at`runs/${runId}/answers`, body);
    return { answer, comment, queued: status === 'queued' };
  } finally {
    // A refusal may mean that the question has changed or closed.
    answers.set(answers.get() + 1);
  }
}
