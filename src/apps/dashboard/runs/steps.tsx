import type { VNode } from 'preact';
import { Loading } from '../ui/loaded.tsx';
import { Some } from '../ui/some.tsx';
import { groupTasks } from './group-tasks.ts';
import { TaskGroup } from './task-group.tsx';
import type { Note, Timeline } from './timeline.ts';

interface Props {
  timeline: Timeline;
  /** Shows only this node's tasks. */
  node: string | undefined;
  onShowAll(): void;
}

export function Steps({ timeline: { entries, outcome }, node, onShowAll }: Props): VNode {
  if (entries.length === 0)
    return outcome ? <p class="padded faint">No node ran.</p> : <Loading>Waiting for a worker…</Loading>;
  const shown =
    node === undefined ? entries : entries.filter((one) => one.type === 'task' && (one.path[0] ?? one.node) === node);
  return (
    <>
      {node !== undefined && (
        <p class="toolbar" role="status">
          <span>
            {shown.length > 0 ? 'Only' : 'Nothing yet from'} <strong>{node}</strong>
          </span>
          <button type="button" class="link" onClick={onShowAll}>
            Show all
          </button>
        </p>
      )}
      <Some key={node} keep="last" items={groupTasks(shown)} noun="step" atOnce={30}>
        {(latest, offset) => (
          <ol class="steps">
            {latest.map((entry, index) =>
              entry.type === 'group' ? (
                <TaskGroup key={entry.key} tasks={entry.tasks} />
              ) : (
                <li key={offset + index} class="note">
                  {wordsFor(entry)}
                </li>
              ),
            )}
          </ol>
        )}
      </Some>
    </>
  );
}

function wordsFor(note: Note): string {
  switch (note.type) {
    case 'paused':
      return note.next.length > 0 ? `Paused before ${note.next.join(', ')}` : 'Paused';
    case 'continued':
      return 'Resumed';
    case 'edited':
      return `Edited: ${note.changed.join(', ') || 'nothing changed'}`;
    case 'compensated':
      return note.error ? `Could not undo ${note.activity}: ${note.error.message}` : `Undid ${note.activity}`;
    case 'history-expired':
      return 'The history before this point has expired';
  }
}
