import type { Wire } from '../../../base/values/wire.ts';
import { at, post } from '../api/request.ts';
import { createStore } from '../api/store.ts';

/** Counts the answers given from this page, after each of which the inbox is out of date. */
export const answers = createStore(0);

export interface Given {
  answer: Wire | undefined;
  comment?: string;
  /** No worker was there to check it yet. */
  queued: boolean;
}

export async function sendAnswer(
  runId: string,
  questionId: string,
  answer: Wire | undefined,
  comment?: string,
): Promise<Given> {
  const { status } = await post<{ status: string }>(at`runs/${runId}/answers`, { questionId, value: answer, comment });
  answers.set(answers.get() + 1);
  return { answer, comment, queued: status === 'queued' };
}
