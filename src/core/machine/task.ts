import type { Wire } from '../../base/values/wire.ts';

/** Names one task of a run. */
export type TaskName = {
  step: number;
  node: string;
  /** Its place among the step's sends. A task that an edge led to has none. */
  send?: number;
};

export type Task = TaskName & { input?: Wire };

/** Such as `approve-2`, or `read-1.0` for a send. */
export function taskId({ step, node, send }: TaskName): string {
  return send === undefined ? `${node}-${step}` : `${node}-${step}.${send}`;
}

export function nameOf({ step, node, send }: TaskName): TaskName {
  return send === undefined ? { step, node } : { step, node, send };
}
