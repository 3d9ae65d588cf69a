import { randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';

/**
 * Logs that a task's code is running, in one write that a SIGKILL cannot undo. The line stands for a request to a
 * service that acts once for each key. The node's result carries the same stamp into history, if it ever gets there.
 */
export function logExecution(file, task, ctx, key = ctx.idempotencyKey) {
  ctx.annotate({ task, execution: logStep(file, task, ctx, key) });
}

/** The same for a step, which returns the stamp that this gives. */
export function logStep(file, task, ctx, key) {
  const execution = randomUUID();
  log(file, ctx, { task, execution, key });
  return execution;
}

/** Logs that a node was given a step's value, which is the stamp of one execution of that step. */
export function logReturn(file, task, ctx, execution) {
  log(file, ctx, { task, execution });
}

function log(file, { context, attempt }, fields) {
  appendFileSync(
    file,
    `${JSON.stringify({ job: context.job, ...fields, attempt, pid: process.pid, at: Date.now() })}\n`,
  );
}

export function readLog(file) {
  return readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
