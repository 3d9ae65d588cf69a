import { basename } from 'node:path';
import { END } from '../../../graph/definition.ts';
import { type Command, command } from '../../../graph/nodes/results.ts';
import { type Checks, checkValue } from '../checking/check-value.ts';
import type { Doubt } from '../extraction.ts';
import { type Builder, draftOf, type ExtractorState } from '../state.ts';
import { answerSchema, correct, type ReviewAnswer } from './answer.ts';
import { formFor, promptFor, rowsFor } from './question.ts';

/** `review` asks about a value that fits the schema. `correct` asks about one that does not, and so takes no `true`. */
export const REVIEW_ENDS = ['review', 'correct', END] as const;

export function reviewNodeFor(mismatches: readonly Doubt[]): 'review' | 'correct' {
  return mismatches.length > 0 ? 'correct' : 'review';
}

export function addReview(builder: Builder, checks: Checks, roles: readonly string[] | undefined): void {
  for (const name of ['review', 'correct']) {
    const complete = name === 'review';
    builder.addHumanNode(name, {
      ask: ({ file, doubts = [] }) => promptFor(basename(String(file)) || 'the document', doubts, complete),
      data: (state) => rowsFor(draftOf(state)),
      answer: answerSchema(checks, complete),
      form: (state) => formFor(checks.outline, draftOf(state), state.doubts ?? [], complete),
      apply: (state, answer) => settle(state, answer, checks),
      roles,
      ends: REVIEW_ENDS,
    });
  }
}

/** Corrections accept the document, unless it still does not fit, or they raise a doubt that nobody has seen yet. */
async function settle(state: ExtractorState, answer: ReviewAnswer, checks: Checks): Promise<Command<never, never>> {
  const go = (goto: string, update: Partial<ExtractorState>): Command<never, never> =>
    command({ update, goto }) as Command<never, never>;
  if (answer === false) return go(END, { verdict: 'rejected' });
  const draft = correct(draftOf(state), answer === true ? {} : answer, checks);
  const { doubts, mismatches } = await checkValue(draft.value, checks);
  const isNew = ({ field, message }: Doubt): boolean =>
    !state.doubts?.some((seen) => seen.field === field && seen.message === message);
  if (mismatches.length === 0 && !doubts.some(isNew)) return go(END, { draft, doubts: [], verdict: 'accepted' });
  return go(reviewNodeFor(mismatches), { draft, doubts: [...draft.doubts, ...doubts] });
}
