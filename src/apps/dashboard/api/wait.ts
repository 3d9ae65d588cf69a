/** Waits for `ms`, and then for the tab to be in view. It ends at once when `signal` aborts. */
export function wait(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      document.removeEventListener('visibilitychange', ifInView);
      resolve();
    };
    const ifInView = (): void => {
      if (!document.hidden) finish();
    };
    const timer = setTimeout(() => {
      document.addEventListener('visibilitychange', ifInView);
      ifInView();
    }, ms);
    signal.addEventListener('abort', finish);
    if (signal.aborted) finish();
  });
}
