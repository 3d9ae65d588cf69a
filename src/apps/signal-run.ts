import { PerdureError } from '../base/errors/perdure-error.ts';
import type { Run } from '../client/internal.ts';
import type { Signal } from '../graph/context/durable.ts';

/** Signals a run. A repeat of a signal that the run has had succeeds even after its end, which that signal may have caused. */
export async function signalRun(run: Run, signal: Signal | string, data: unknown, id?: string): Promise<void> {
  try {
    await run.signal(signal, data, { id });
  } catch (error) {
    if (id === undefined || !(error instanceof PerdureError && error.code === 'RUN_ENDED')) throw error;
    const name = typeof signal === 'string' ? signal : signal.name;
    const { signals } = await run.report();
    if (!signals.some((one) => one.name === name && one.id === id && one.status !== 'refused')) throw error;
  }
}
