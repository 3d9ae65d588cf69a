import type { VNode } from 'preact';
import { Icon } from '../ui/icon.tsx';
import { Some } from '../ui/some.tsx';
import { STATUS_NAMES } from '../ui/status.tsx';
import { BY_URGENCY, type Group } from './group-tasks.ts';
import { rowClass, TaskName, TaskRow } from './task-row.tsx';

const MOST_LISTED = 5;

/** A wide fan-out is one row with its counts, and lists the tasks that need attention first. */
export function TaskGroup({ tasks }: Pick<Group, 'tasks'>): VNode {
  const rows = (some: (typeof tasks)[number][]): VNode[] => some.map((task) => <TaskRow key={task.id} task={task} />);
  if (tasks.length <= MOST_LISTED) return <>{rows(tasks)}</>;
  const kinds = BY_URGENCY.map((status) => ({ status, own: tasks.filter((task) => task.status === status) })).filter(
    ({ own }) => own.length > 0,
  );
  const status = kinds[0]?.status ?? 'completed';
  return (
    <li class={rowClass(tasks[0])} data-status={status}>
      <Icon name={status} />
      <div class="task-head">
        <TaskName task={tasks[0]} />
        {kinds.map(({ status, own }) => (
          <span key={status} class="state" data-status={status}>
            {own.length.toLocaleString('en')} {STATUS_NAMES[status].toLowerCase()}
          </span>
        ))}
        <span class="step">Step {tasks[0].step}</span>
      </div>
      <Some keep="first" items={kinds.flatMap(({ own }) => own)} noun="task" atOnce={2}>
        {(shown) => <ol class="sends">{rows(shown)}</ol>}
      </Some>
    </li>
  );
}
