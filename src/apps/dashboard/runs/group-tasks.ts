import type { Note, Task, TaskStatus } from './timeline.ts';

/** The tasks that one step gave to one node: one, or as many as there were sends. */
export interface Group {
  type: 'group';
  key: string;
  tasks: [Task, ...Task[]];
}

export const BY_URGENCY: TaskStatus[] = ['failed', 'waiting', 'running', 'suspended', 'cancelled', 'completed'];

/** A group stands where its first task began, and has its tasks in the order in which they were sent. */
export function groupTasks(entries: readonly (Task | Note)[]): (Group | Note)[] {
  const groups = new Map<string, Group>();
  const rows: (Group | Note)[] = [];
  for (const entry of entries) {
    if (entry.type !== 'task') {
      rows.push(entry);
      continue;
    }
    // An id is like `review-1.0/read-2.7`, where each number after a dot is a send's.
    const key = entry.id.replace(/\.\d+(?=\/|$)/g, '');
    const known = groups.get(key);
    if (known) known.tasks.push(entry);
    else {
      const group: Group = { type: 'group', key, tasks: [entry] };
      groups.set(key, group);
      rows.push(group);
    }
  }
  for (const { tasks } of groups.values()) tasks.sort((a, b) => (a.send ?? 0) - (b.send ?? 0));
  return rows;
}
