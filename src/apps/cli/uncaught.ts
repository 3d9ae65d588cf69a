let handler: NodeJS.UncaughtExceptionListener | undefined;

/** Says what the command does, from now on, with an exception that nothing caught or a rejection that nothing handled. */
export function onUncaught(next: NodeJS.UncaughtExceptionListener): void {
  if (handler) process.off('uncaughtException', handler);
  handler = next;
  process.on('uncaughtException', next);
}
