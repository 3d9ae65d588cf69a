import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useAction } from '../api/use-action.ts';
import { Icon } from '../ui/icon.tsx';
import { Notice } from '../ui/notice.tsx';

interface Props {
  onSend(text: string, idempotencyKey: string): Promise<void>;
  /** Given while a turn is under way. */
  onStop?(): Promise<void>;
}

export function Composer({ onSend, onStop }: Props): VNode {
  const [text, setText] = useState('');
  const action = useAction();
  const submit = (event: Event): void => {
    event.preventDefault();
    if (onStop || text.trim() === '') return;
    action.run(async () => {
      await onSend(text.trim(), action.keyFor(text));
      // What was typed while it went out is kept.
      setText((now) => (now.startsWith(text) ? now.slice(text.length) : now));
    });
  };
  return (
    <form class="composer" onSubmit={submit}>
      {action.error && <Notice tone="failed">{action.error.message}</Notice>}
      <textarea
        rows={1}
        aria-label="Message"
        placeholder="Write a message"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && submit(event)}
      />
      {onStop ? (
        <button key="stop" type="button" onClick={() => action.run(onStop)}>
          Stop
        </button>
      ) : (
        <button key="send" type="submit" class="primary square" aria-label="Send" aria-disabled={action.busy}>
          <Icon name="send" />
        </button>
      )}
    </form>
  );
}
