/**
 * A question's id is its task's, then perhaps a count of restarts and a name: `approve-2`, `approve-2~2`, `pay-1:confirm`.
 * The ids of the subgraphs around it come first, as in `review-1/approve-2`. Any other wait's id is made alike.
 */

/** The starts of a question's id that may be the id of a task that waits for it, outermost first. */
export function taskIdsIn(questionId: string): string[] {
  return [...questionId.matchAll(/[~:/]|$/g)].map(({ index }) => questionId.slice(0, index));
}

/** The same for a question and for the one that takes its place when an edit restarts its task. */
export function withoutRestarts(questionId: string): string {
  return questionId.replace(/~\d+(?=[:/]|$)/g, '');
}

/** Whether an event is a task's last. The waits that the task still had open end with it, and get no event of their own. */
export function endsTask<Event extends { type: string }>(event: Event): event is Event & { type: TaskEnding } {
  return event.type === 'node-finished' || event.type === 'node-failed' || event.type === 'node-cancelled';
}

type TaskEnding = 'node-finished' | 'node-failed' | 'node-cancelled';
