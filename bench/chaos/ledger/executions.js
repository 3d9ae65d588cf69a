import { randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';

/**
 * Logs that a task's code is running, in one write that a SIGKILL cannot undo. The line stands for a request to a
 * service that acts once for each key. The node's result carries the same stamp into history, if it ever gets there.
 */
export function logExecution(file, task, ctx, key = ctx.idempotencyKey) {
  const stamp = { task, execution: randomUUID() };
  const line = { job: ctx.context.job, ...stamp, key, attempt: ctx.attempt, pid: process.pid, at: Date.now() };
  appendFileSync(file, `${JSON.stringify(line)}\n`);
  ctx.annotate(stamp);
}

export function readExecutions(file) {
  return readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
