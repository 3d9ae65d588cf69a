import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Wire } from '../../../base/values/wire.ts';
import type { Question } from '../api/shapes.ts';
import { FormFields } from '../forms/form-fields.tsx';
import { useForm } from '../forms/use-form.ts';
import { Notice } from '../ui/notice.tsx';
import { Facts } from './facts.tsx';
import { type Given, sendAnswer } from './send-answer.ts';
import { waysToAnswer } from './ways-to-answer.ts';

interface Props {
  runId: string;
  question: Question;
  onAnswered?(given: Given): void;
}

export function AnswerForm({ runId, question, onAnswered }: Props): VNode {
  const [{ buttons, form: other }] = useState(() => waysToAnswer(question));
  const form = useForm(() => other?.field ?? { kind: 'fixed', value: null });
  const [opened, setOpened] = useState(false);
  const [comment, setComment] = useState('');
  const [queued, setQueued] = useState(false);
  const open = other !== undefined && (opened || !other.opener);
  useLayoutEffect(() => {
    if (opened) form.ref.current?.querySelector<HTMLElement>('input, textarea, select')?.focus();
  }, [opened]);

  const answer = (value: Wire | undefined): void =>
    form.send(async () => {
      const given = await sendAnswer(runId, question, value, comment.trim() || undefined);
      setQueued(given.queued);
      onAnswered?.(given);
    });
  const submit = (event: Event): void => {
    event.preventDefault();
    const read = form.check();
    if (read) answer(read.value);
  };
  const problem = form.error?.message ?? (open ? undefined : form.problems.get(''));
  return (
    <form ref={form.ref} class="fields" noValidate onSubmit={submit}>
      <Facts question={question} editing={open} />
      {open && <FormFields form={form} label="Your answer" bare={form.field.kind !== 'typed'} />}
      <textarea
        rows={1}
        aria-label="Comment"
        placeholder="Add a comment (optional)"
        value={comment}
        onInput={(event) => setComment(event.currentTarget.value)}
      />
      {problem && <Notice tone="failed">{problem}</Notice>}
      {queued && (
        <Notice tone="queued">Your answer is saved, and will be checked as soon as the service is back.</Notice>
      )}
      <div class="actions">
        {open && (
          <button type="submit" class="primary" aria-disabled={form.busy}>
            {other.verb}
          </button>
        )}
        {!opened &&
          buttons.map(({ label, value }) => (
            <button
              key={label}
              type="button"
              class={value ? 'primary wide' : 'wide'}
              aria-disabled={form.busy}
              onClick={() => answer(value)}
            >
              {label}
            </button>
          ))}
        {other?.opener && (
          <button key="other" type="button" onClick={() => setOpened(!opened)}>
            {opened ? 'Back' : other.opener}
          </button>
        )}
        {form.busy && (
          <span class="faint" role="status">
            Sending…
          </span>
        )}
      </div>
    </form>
  );
}
