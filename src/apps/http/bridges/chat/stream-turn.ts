import { z } from 'zod';
import { redactText } from '../../../../base/errors/redact.ts';
import type { Run } from '../../../../client/internal.ts';
import { mayAnswer } from '../../../../graph/questions/question.ts';
import type { Scope } from '../../scope.ts';
import type { Chunk } from './live-text.ts';
import { Reply } from './reply.ts';
import { isAmong } from './tool-parts.ts';
import type { UiPart } from './ui-messages.ts';

/**
 * A reply's metadata. `place` is set when its stream ends for an approval, and comes back with the approval, so that any
 * process can go on from there. It decides only what its sender is shown.
 */
export const metadataSchema = z.object({
  runId: z.string(),
  place: z.object({ format: z.literal(1), cursor: z.string(), shown: z.array(z.string()) }),
});

export interface TurnToStream {
  run: Run;
  replyId: string;
  /** Whether the reader can be told to drop a step. One that cannot would fail on the event. */
  resetStep?: boolean;
  /** What the reader has of the reply already. */
  has?: { parts: UiPart[]; place: z.output<typeof metadataSchema>['place'] };
}

/** A turn as the AI SDK's UI message stream, to its end or to an approval that the reader must give. */
export async function* streamTurn(
  { run, replyId, has, resetStep }: TurnToStream,
  { local, caller }: Scope,
  signal: AbortSignal,
): AsyncGenerator<Chunk> {
  const reply = new Reply(run.id, (question) => local || mayAnswer(question, caller), resetStep);
  yield { type: 'start', messageId: replyId, messageMetadata: { runId: run.id } };

  let cursor = has?.place.cursor;
  if (has) reply.restore(has.parts, has.place.shown, await run.questions());
  for await (const event of reply.waitsForReader ? [] : run.events({ after: cursor, signal })) {
    yield* reply.take(event, event.type === 'question' && isAmong(await run.questions(), event.question));
    if (event.type === 'end') {
      const { outcome } = event;
      yield outcome.ok
        ? { type: 'finish', finishReason: 'stop' }
        : errorChunk(outcome.error.code, outcome.error.message);
      return;
    }
    cursor = event.cursor;
    if (reply.waitsForReader) break;
  }
  if (!reply.waitsForReader) return;
  const place = { format: 1, cursor, shown: [...reply.shown] };
  yield { type: 'finish', finishReason: 'tool-calls', messageMetadata: { place } };
}

export function errorChunk(code: string, message: string): Chunk {
  return { type: 'error', errorText: `${code}: ${redactText(message)}` };
}
