import { type Err, err, type Ok, ok } from 'neverthrow';
import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import { statusAfter } from '../../core/views/run-status.ts';
import type { Ending } from '../history/closing.ts';
import type { Session } from '../session.ts';

/** How a run ended. It is a neverthrow `Result`, and `ok` tells its two sides apart without that library. */
export type Outcome<Output = unknown> =
  | (Ok<Output, PerdureError> & { ok: true; status: 'completed' })
  | (Err<Output, PerdureError> & { ok: false; status: 'failed' | 'cancelled' });

export async function toOutcome(session: Session, ending: Ending): Promise<Outcome> {
  if (ending.status !== 'completed') return failure(ending.error, ending.status);
  return Object.assign(ok(decode(await session.blobs.resolve(ending.result))), {
    ok: true,
    status: 'completed',
  } as const);
}

export function failure(error: PerdureError, status = statusAfter(error)): Outcome & { ok: false } {
  return Object.assign(err(error), { ok: false, status } as const);
}
