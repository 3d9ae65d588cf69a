import { createHash } from 'node:crypto';
import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { encode } from '../../base/values/encode.ts';
import { type Wire, type WireObject, wireEquals } from '../../base/values/wire.ts';
import {
  executionsOf,
  ifFound,
  parseTurnId,
  readThread,
  type Session,
  type StartOptions,
  toLaunch,
} from '../../client/internal.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import type { Scope } from './scope.ts';

export const IDEMPOTENCY_HEADER = z.object({
  'idempotency-key': z
    .string()
    .max(255)
    .optional()
    .describe('Sent again with the same body, it gives the same result.'),
});

/**
 * The id that a key stands for. It depends on the tenant, and on the user if users are kept apart. No caller chooses an id in any other way, so none can
 * take or test another's.
 */
export function idFor({ caller, service }: Scope, kind: 'run' | 'message' | 'schedule', key: string): string {
  const digest = createHash('sha256').update(
    JSON.stringify([caller.tenantId, key, ...(service.separateUsers ? [caller.userId] : [])]),
  );
  return `${kind}-${digest.digest('hex').slice(0, 32)}`;
}

/** Rethrows a client's error. A taken id becomes `IDEMPOTENCY_CONFLICT`, since the key was used for another request. */
export function asConflict(error: unknown): never {
  throw error instanceof PerdureError && ['RUN_ID_TAKEN', 'SCHEDULE_ID_TAKEN'].includes(error.code)
    ? conflict()
    : error;
}

function conflict(): PerdureError {
  return new PerdureError(
    'IDEMPOTENCY_CONFLICT',
    'This Idempotency-Key was used with another body, or by another user. Use a new key for a new request.',
  );
}

/** Throws unless the run was started with just this. It is asked after the start, so that of two racers one loses. */
export async function requireSameStart(scope: Scope, id: string, input: unknown, options: StartOptions): Promise<void> {
  const { session } = scope.service;
  const first = await startOf(session, id);
  if (!first) return;
  const earlier = comparable(await session.blobs.resolve(first.input), first.launch);
  if (!wireEquals(earlier, comparable(encode(input, 'INVALID_INPUT'), toLaunch(session, options)))) throw conflict();
}

/** There is none where retention has taken it, or for a turn that was started only to be refused. */
async function startOf(session: Session, id: string): Promise<{ input: Wire; launch: Launch } | undefined> {
  const turn = parseTurnId(id);
  const message = turn && (await readThread(session, turn.thread))?.messages.get(id);
  if (message) return message;
  const found = await ifFound(executionsOf(session, id));
  return found && !found.expired && !found.executions[0].lineage.refusal ? found.executions[0] : undefined;
}

/** A caller's rights may change between two tries of one request. */
function comparable(input: Wire, { context, maxSteps }: Launch): Wire {
  const { role: _role, permissions: _permissions, ...rest } = (context ?? {}) as WireObject;
  return [input, rest, maxSteps ?? null];
}
