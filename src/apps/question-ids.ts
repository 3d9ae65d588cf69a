/**
 * A question's id is its task's, then perhaps a count of restarts and a name: `approve-2`, `approve-2~2`, `pay-1:confirm`.
 * The ids of the subgraphs around it come first, as in `review-1/approve-2`.
 */

/** The starts of a question's id that may be the id of a task that waits for it, outermost first. */
export function taskIdsIn(questionId: string): string[] {
  return [...questionId.matchAll(/[~:/]|$/g)].map(({ index }) => questionId.slice(0, index));
}

/** The same for a question and for the one that takes its place when an edit restarts its task. */
export function withoutRestarts(questionId: string): string {
  return questionId.replace(/~\d+(?=[:/]|$)/g, '');
}
