import type { Payload } from '@temporalio/common';

/**
 * The server copies how a schedule's last run ended into its next. Perdure never reads these, and they must not keep
 * the blobs of a run that is gone.
 */
const INHERITED = new Set(['lastCompletionResult', 'continuedFailure']);

/** Every payload in one of Temporal's messages. They are known by their shape, so that no kind of event is missed. */
export function* payloadsIn(message: unknown): Generator<Payload> {
  if (typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return;
  if (ArrayBuffer.isView((message as Payload).metadata?.encoding)) yield message as Payload;
  else {
    for (const [key, inner] of Object.entries(message)) {
      // A failure's message and stack name no blob, and a worker with the wrong key may have encrypted them.
      if (key === 'encodedAttributes') continue;
      if (!(INHERITED.has(key) && 'workflowType' in message)) yield* payloadsIn(inner);
    }
  }
}
