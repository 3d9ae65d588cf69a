import type { VNode } from 'preact';
import { Disclosure } from '../ui/disclosure.tsx';
import { Icon } from '../ui/icon.tsx';
import { humanize } from '../ui/words.ts';
import { LongText } from '../values/long-text.tsx';
import { Value } from '../values/value.tsx';
import type { Said, ToolUse } from './transcript.ts';

/** `busy` says that a turn is under way, so a call with no result may still get one. */
export function Message({ said: { role, text, tools, media }, busy }: { said: Said; busy: boolean }): VNode {
  return (
    <>
      {(text || media.length > 0) && (
        <div class="message" data-role={role}>
          <span class={role === 'user' || role === 'assistant' ? 'unseen' : 'tag'}>{humanize(role)}</span>{' '}
          {text && <LongText text={text} most={8000} />}
          {media.length > 0 && <Value value={media} plain />}
        </div>
      )}
      {tools.map((use, index) => (
        <Tool key={index} use={use} busy={busy} />
      ))}
    </>
  );
}

function Tool({ use: { name, input, result }, busy }: { use: ToolUse; busy: boolean }): VNode {
  const status = result?.status ?? (busy ? 'pending' : 'cancelled');
  return (
    <div class="tool">
      <Disclosure
        summary={
          <>
            <Icon name="tool" />
            <code>{name}</code>
            <span class="state" data-status={status === 'done' ? 'completed' : status}>
              {humanize(String(status))}
            </span>
          </>
        }
      >
        <Value value={{ input: input ?? null, ...(result && { result: result.text }) }} />
      </Disclosure>
    </div>
  );
}
