import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Question } from '../api/shapes.ts';
import { Icon } from '../ui/icon.tsx';
import { Notice } from '../ui/notice.tsx';
import { formatMoment, Time } from '../ui/time.tsx';
import { AnswerForm } from './answer-form.tsx';
import { Facts } from './facts.tsx';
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
  const { askedAt, deadline, refusal, revision, roles } = question;
  const id = useId();
  // A new revision has no form until the person asks for it, so a click meant for the old one cannot answer it.
  const [read, setRead] = useState(revision);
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
      {read === revision ? (
        <AnswerForm runId={runId} question={question} onAnswered={onAnswered} />
      ) : (
        <div class="fields">
          <Facts question={question} editing={false} />
          <Notice tone="waiting" title="This question has changed">
            The run was edited. Read the question again before you answer it.
          </Notice>
          <div class="actions">
            <button type="button" onClick={() => setRead(revision)}>
              Answer the new question
            </button>
          </div>
        </div>
      )}
    </article>
  );
}
