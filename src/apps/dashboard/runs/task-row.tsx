import type { VNode } from 'preact';
import { Disclosure } from '../ui/disclosure.tsx';
import { Icon } from '../ui/icon.tsx';
import { STATUS_NAMES } from '../ui/status.tsx';
import { count } from '../ui/words.ts';
import { LongText } from '../values/long-text.tsx';
import { Value } from '../values/value.tsx';
import { FailureText } from './failure-text.tsx';
import { TaskActions } from './task-actions.tsx';
import type { Task } from './timeline.ts';

export function TaskRow({ task }: { task: Task }): VNode {
  const { step, send, status, attempt, text, data, writes = {}, actions } = task;
  const error = task.error ?? (status === 'running' ? task.retriedAfter : undefined);
  // Text that the node went on to write to the state is shown once.
  const streamed = Object.values(writes).includes(text) ? '' : text;
  return (
    <li class={rowClass(task)} data-status={status}>
      <Icon name={status} />
      <div class="task-head">
        <TaskName task={task} />
        {send !== undefined && <span class="faint">#{send + 1}</span>}
        <span class={status === 'completed' ? 'unseen' : 'state'}>{STATUS_NAMES[status]}</span>
        {status === 'completed' && error && <span class="tag">recovered</span>}
        {attempt > 1 && <span class="tag">try {attempt}</span>}
        <span class="step">Step {step}</span>
      </div>
      {error && (
        <p class="problem">
          <FailureText error={error} />
        </p>
      )}
      {streamed && (
        <p class="stream">
          <LongText text={streamed} most={1500} tail={status === 'running'} />
        </p>
      )}
      <TaskActions actions={actions} />
      {Object.keys(writes).length > 0 && (
        <div class="writes">
          <Value value={writes} room={30} />
        </div>
      )}
      {data.length > 0 && (
        <Disclosure summary={`Emitted ${count(data.length, 'value')}`}>
          <Value value={data} />
        </Disclosure>
      )}
    </li>
  );
}

export function TaskName({ task: { path, node } }: { task: Task }): VNode {
  return (
    <strong>
      <span class="faint">{path.map((outer) => `${outer} › `).join('')}</span>
      {node}
    </strong>
  );
}

/** A subgraph's tasks are set in, and hide their step, which is counted apart from the run's. */
export function rowClass({ path }: Task): string {
  return path.length > 0 ? 'task inner' : 'task';
}
