/**
 * The id of the task that asked a question, or that runs a subgraph. After an edit has restarted a task, its question or
 * subgraph has a count after the task's id, as in `approve-2~2`.
 */
export function taskOf(waitId: string): string {
  return waitId.replace(/~\d+$/, '');
}
