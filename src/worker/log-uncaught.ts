import { logWithRunning } from '../activities/attempt/running.ts';
import { messageOf } from '../base/errors/perdure-error.ts';
import { current } from '../graph/context/current-context.ts';
import type { NodeContext } from '../graph/context/node-context.ts';

/** A listener for `uncaughtException` that logs the error with its run and node. Only a process's owner may install it. */
export function logUncaught(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
  const what = origin === 'unhandledRejection' ? 'Unhandled rejection' : 'Uncaught exception';
  // Node calls this in the context that made the promise or the timer, even if that node has ended since.
  const ctx = current.getStore() as NodeContext | undefined;
  if (ctx) ctx.log.error(`${what}: ${messageOf(error)}`, { error });
  else logWithRunning(`${what} that no node is known to have caused: ${messageOf(error)}.`, { error });
}
