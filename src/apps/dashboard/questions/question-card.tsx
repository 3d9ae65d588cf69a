import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Question } from '../api/shapes.ts';
import { Icon } from '../ui/icon.tsx';
import { Notice } from '../ui/notice.tsx';
import { formatMoment, Time } from '../ui/time.tsx';
import { AnswerForm } from './answer-form.tsx';
import { Prompt, promptOf } from './prompt.tsx';
import type { Given } from './send-answer.ts';

interface Props {
  runId: string;
  question: Question;
  /** Where it comes from, for a reader who is not looking at its run. */
  source?: ComponentChildren;
  onAnswered?(given: Given): void;
}

export function QuestionCard({ runId, question, source, onAnswered }: Props): VNode {
  const { askedAt, deadline, refusal, roles } = question;
  const id = useId();
  return (
    <article class="card padded question" aria-labelledby={id}>
      <div class="about">
        {source}
        <span>
          Asked <Time at={askedAt} />
        </span>
        {roles && <span>For {roles.join(' or ')}</span>}
        {deadline && (
          <span class="status" data-status="waiting" title={formatMoment(deadline)}>
            <Icon name="queued" />
            <span>
              Due <Time at={deadline} />
            </span>
          </span>
        )}
      </div>
      <Prompt id={id} text={promptOf(question)} />
      {refusal && (
        <Notice tone="waiting" title="The last answer was refused">
          {refusal}
        </Notice>
      )}
      <AnswerForm runId={runId} question={question} onAnswered={onAnswered} />
    </article>
  );
}
