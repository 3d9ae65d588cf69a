import { LRUCache } from 'lru-cache';
import type { z } from 'zod';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { redactText } from '../../base/errors/redact.ts';
import type { unreadableSchema } from './schemas/errors.ts';
import type { Scope } from './scope.ts';

/** The errors' own messages name the server's folders, buckets and keys. */
const REASONS: Record<string, string> = {
  BLOB_MISSING: 'A value of this run is missing from the blob store.',
  BLOB_DAMAGED: 'A value of this run is damaged in the blob store.',
  BLOB_STORE_FAILED: 'The blob store that holds a value of this run did not answer.',
  ENCRYPTION_KEY_MISSING: 'This run is encrypted with a key that the server lacks.',
  PAYLOAD_DAMAGED: "This run's encrypted data is damaged.",
};

/** The dashboard asks for its lists every few seconds. */
const loggedLately = new LRUCache<string, true>({ max: 1000, ttl: 60_000 });

/** Logs why one run of a list cannot be read, and gives what the caller may know of that. */
export function reportUnreadable({ local }: Scope, runId: string, thrown: unknown): z.input<typeof unreadableSchema> {
  const code = thrown instanceof PerdureError ? thrown.code : 'UNEXPECTED';
  const message = redactText(messageOf(thrown));
  const line = `The HTTP API could not read run ${JSON.stringify(runId)}, with ${code}: ${message}`;
  if (!loggedLately.has(line)) {
    loggedLately.set(line, true);
    console.error(line);
  }
  const reason = REASONS[code] ?? 'This run cannot be read.';
  return { code, message: local ? message : `${reason} The server's log says more.` };
}
