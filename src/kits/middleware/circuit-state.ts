import { withCells } from '../../platform/storage/store/cells.ts';
import type { Scope } from './scope.ts';

/** A circuit with no `openUntil` is closed. Past that time it is half open: the next attempt is its probe. */
interface State {
  failures: number;
  openUntil?: number;
}

interface Breaker extends Scope {
  threshold: number;
  coolDown: number;
}

/** `unknown` is an attempt that says nothing of the service: it was cancelled, postponed, or wrong in itself. */
export type Verdict = 'success' | 'failure' | 'unknown';

/** How long a circuit that nothing uses remembers its failures. */
const KEPT = 86_400_000;

/** Lets an attempt in, as the probe or not, or else gives the milliseconds until one might be. */
export function enter({ backend, id, coolDown }: Breaker): Promise<{ probe: boolean } | { wait: number }> {
  return withCells(backend, id, async (cells) => {
    const state = await cells.get<State>(id);
    if (state?.openUntil === undefined) return { probe: false };
    if (state.openUntil > cells.now) return { wait: state.openUntil - cells.now };
    // A probe whose worker dies holds up the next for one more cool-down, and no longer.
    const openUntil = cells.now + coolDown;
    await cells.set(id, { ...state, openUntil }, openUntil + KEPT);
    return { probe: true };
  });
}

export function leave({ backend, id, threshold, coolDown }: Breaker, probe: boolean, verdict: Verdict): Promise<void> {
  return withCells(backend, id, async (cells) => {
    const state = (await cells.get<State>(id)) ?? { failures: 0 };
    const open = state.openUntil !== undefined;
    // Ignore the outcome of an attempt that began before the circuit opened.
    if (open && !probe) return;
    const save = (next: State): Promise<void> => cells.set(id, next, cells.now + coolDown + KEPT);
    if (verdict === 'success') return cells.delete(id);
    if (verdict === 'unknown') return open ? save({ failures: state.failures, openUntil: cells.now }) : undefined;
    const failures = state.failures + 1;
    return save({ failures, openUntil: failures >= threshold ? cells.now + coolDown : undefined });
  });
}
