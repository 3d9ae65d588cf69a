import { toMilliseconds } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { NodeCall } from '../../graph/nodes/middleware.ts';
import type { Job } from '../job.ts';

/** Thrown through the middleware around a node, to end the attempt without failing it. */
export class Postponement extends Error {
  readonly milliseconds: number;

  constructor(milliseconds: number, reason: string) {
    super(reason);
    this.name = 'Postponement';
    this.milliseconds = milliseconds;
  }
}

export function nodeCall({ ctx, notebook, request }: Job, input: unknown): NodeCall {
  return {
    input,
    ctx,
    data: notebook.data,
    postponed: request.postponed ?? 0,
    postpone(delay, reason) {
      const milliseconds = toMilliseconds(delay);
      if (milliseconds >= 0) throw new Postponement(milliseconds, reason);
      throw new PerdureError('INVALID_CONFIGURATION', `postpone() takes a duration, and was given "${delay}".`);
    },
  };
}
