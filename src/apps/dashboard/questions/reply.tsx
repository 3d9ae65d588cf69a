import type { VNode } from 'preact';
import type { Wire } from '../../../base/values/wire.ts';
import type { Question } from '../api/shapes.ts';
import { LongText } from '../values/long-text.tsx';
import { Value } from '../values/value.tsx';
import { promptOf } from './prompt.tsx';
import { waysToAnswer } from './ways-to-answer.ts';

interface Props {
  question: Question;
  reply: { answer?: Wire; comment?: string; timedOut?: boolean; by?: { userId?: string; role?: string } };
}

/** What was asked, what was answered, and by whom. */
export function Reply({ question, reply: { answer, comment, timedOut, by } }: Props): VNode {
  const label =
    typeof answer === 'boolean'
      ? waysToAnswer(question).buttons.find(({ value }) => value === answer)?.label
      : question.options?.find(({ id }) => id === answer)?.label;
  const who = by?.userId && by.role ? `${by.userId} (${by.role})` : (by?.userId ?? by?.role);
  return (
    <div class="reply">
      <p class="faint">
        <LongText text={promptOf(question).trim().split('\n')[0] ?? ''} most={200} />
      </p>
      <div>{timedOut ? 'Nobody answered in time.' : <Value value={label ?? answer} plain room={30} />}</div>
      {comment && (
        <q>
          <LongText text={comment} />
        </q>
      )}
      {who && <p class="faint">Answered by {who}</p>}
    </div>
  );
}
