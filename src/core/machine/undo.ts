import type { Chunk } from '../steps/chunks.ts';
import { inStepOrder } from '../steps/outcome.ts';
import type { Progress } from './progress.ts';

/**
 * A run's compensations: those of closed steps, then of the open step's finished tasks, then of subgraphs whose task had
 * yet to finish.
 */
export function allUndo({ undo, done, returned }: Progress): Chunk[] {
  return [
    undo,
    ...inStepOrder(done).map((task) => task.undo),
    ...Object.values(returned).map((h) => h.undo ?? []),
  ].flat();
}
