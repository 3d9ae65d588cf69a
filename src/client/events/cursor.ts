import { createHash } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';

/**
 * All that a reader has been given. Under a workflow's prefix (`''` for the run, `review-2/` for a subgraph) it holds
 * the execution, the count of facts read, and any events told of the next. Under a task's id it holds the attempt, how much of what that attempt emitted,
 * and, once the attempt has failed for good, how far the telling of that has got.
 */
export type Marks = Map<string, number[]>;

/** A change to the marks: a key's new value, or with none, the removal of all keys that `clears` accepts. */
export type Move = { key: string; to: number[] } | { clears: (key: string) => boolean };

export function applyMove(marks: Marks, move: Move): void {
  if ('key' in move) marks.set(move.key, move.to);
  else for (const key of marks.keys()) if (move.clears(key)) marks.delete(key);
}

export function cursorCodec(runId: string): { write(marks: Marks): string; read(cursor: string): Marks } {
  const owner = `1${createHash('sha256').update(runId).digest('hex').slice(0, 6)}`;
  return {
    write: (marks) => owner + Buffer.from(JSON.stringify([...marks])).toString('base64url'),
    read(cursor) {
      try {
        const marks: Marks = new Map(JSON.parse(Buffer.from(cursor.slice(owner.length), 'base64url').toString()));
        const valid = [...marks].every(([key, mark]) => typeof key === 'string' && mark.every(Number.isSafeInteger));
        if (valid && cursor.startsWith(owner)) return marks;
      } catch {
        // It gets the same error as any other text that is no cursor.
      }
      throw new PerdureError('INVALID_INPUT', `"after" must be the cursor of an event of run "${runId}".`, {
        path: 'after',
      });
    },
  };
}
