import type { PerdureError } from '../errors/perdure-error.ts';
import { decode } from '../values/decode.ts';
import type { Ending } from './history/closing.ts';
import type { Session } from './session.ts';

/** How a run ended. */
export type Outcome<Output = unknown> =
  { ok: true; status: 'completed'; value: Output } | { ok: false; status: 'failed' | 'cancelled'; error: PerdureError };

export async function toOutcome(session: Session, ending: Ending): Promise<Outcome> {
  if (ending.status !== 'completed') return { ok: false, ...ending };
  return { ok: true, status: 'completed', value: decode(await session.blobs.resolve(ending.result)) };
}
