import type { VNode } from 'preact';
import type { Wire } from '../../../base/values/wire.ts';
import type { StepReport } from '../../../graph/report.ts';
import { promptOf } from '../questions/prompt.tsx';
import { Reply } from '../questions/reply.tsx';
import { Icon } from '../ui/icon.tsx';
import { Some } from '../ui/some.tsx';
import { LongText } from '../values/long-text.tsx';
import { Value } from '../values/value.tsx';
import type { Action, TaskStatus } from './timeline.ts';
import { WaitName } from './waits.tsx';

/** The status whose icon and colour each ending takes, and its words. */
const ENDINGS: Record<StepReport['status'], [TaskStatus, string?]> = {
  waiting: ['suspended', 'Waiting'],
  completed: ['completed'],
  'timed-out': ['cancelled', 'Timed out'],
  failed: ['failed', 'Failed'],
  refused: ['failed', 'Refused'],
  withdrawn: ['cancelled', 'Withdrawn'],
};

/** A task's latest steps, waits and closed questions. An open question has a card of its own. */
export function TaskActions({ actions }: { actions: readonly Action[] }): VNode | null {
  const shown = actions.filter((action) => action.type !== 'question' || action.reply || action.withdrawn);
  if (shown.length === 0) return null;
  return (
    <Some keep="last" items={shown} noun="step" atOnce={8}>
      {(latest, offset) => (
        <ol class="task-actions">
          {latest.map((action, index) => (
            <ActionRow key={offset + index} action={action} />
          ))}
        </ol>
      )}
    </Some>
  );
}

function ActionRow({ action }: { action: Action }): VNode {
  if (action.type === 'step') return <Row name={<code>{action.name}</code>} status="completed" value={action.value} />;
  if (action.type === 'wait')
    return <Row name={<WaitName wait={action.wait} />} status={action.status} value={action.value} />;
  const { question, reply } = action;
  if (!reply) return <Row name={<LongText text={promptOf(question)} most={200} />} status="withdrawn" />;
  return (
    <li class="task-action">
      <Icon name="waiting" />
      <Reply question={question} reply={reply} />
    </li>
  );
}

function Row({ name, status, value }: { name: VNode; status: StepReport['status']; value?: Wire }): VNode {
  const [tone, words] = ENDINGS[status];
  return (
    <li class="task-action" data-status={tone}>
      <Icon name={tone} />
      <div class="task-head">
        <span>{name}</span>
        <span class={words ? 'state' : 'unseen'}>{words ?? 'Completed'}</span>
        {value !== undefined && (
          <div class="outcome faint">
            <Value value={value} room={8} />
          </div>
        )}
      </div>
    </li>
  );
}
