/**
 * Gives a function that has `work` done once, just after the code that is running now, however often it is called until
 * then. In a wide step hundreds of entries come together, and what looks at every wait must not run for each of them.
 */
export function coalesced(work: () => void): () => void {
  let due = false;
  return () => {
    if (due) return;
    due = true;
    void Promise.resolve().then(() => {
      due = false;
      work();
    });
  };
}
