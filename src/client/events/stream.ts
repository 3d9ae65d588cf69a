import { setMaxListeners } from 'node:events';
import { executionsOf, historyExpired, readExecution } from '../history/executions.ts';
import type { EventOptions } from '../runs/run.ts';
import type { Session } from '../session.ts';
import { applyMove, cursorCodec, type Marks } from './cursor.ts';
import type { RunEvent } from './event.ts';
import { ExecutionReader } from './execution-reader.ts';
import { Outbox } from './outbox.ts';

/** A run's events, from its history and its pending activities. Leaving the loop ends every request. */
export async function* streamEvents(
  session: Session,
  id: string,
  { after, signal }: EventOptions,
): AsyncGenerator<RunEvent> {
  const cursors = cursorCodec(id);
  const marks: Marks = after === undefined ? new Map() : cursors.read(after);
  const leave = new AbortController();
  const abort = (): void => leave.abort();
  setMaxListeners(0, leave.signal);
  signal?.addEventListener('abort', abort);
  const outbox = new Outbox(marks, leave.signal);
  try {
    if (signal?.aborted) return;
    readRun(session, outbox, id).then(
      () => outbox.end(),
      (error: unknown) => outbox.end(error),
    );
    for (let letter = await outbox.take(); letter; letter = await outbox.take()) {
      for (const move of letter.moves) applyMove(marks, move);
      if (letter.event) yield { ...letter.event, cursor: cursors.write(marks) };
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    signal?.removeEventListener('abort', abort);
    abort();
  }
}

async function readRun(session: Session, outbox: Outbox, id: string): Promise<void> {
  const wanted = outbox.marks.size === 0 ? undefined : (outbox.marks.get('')?.[0] ?? 0);
  const { executions, expired } = await executionsOf(
    session,
    id,
    ({ lineage }) => (lineage.part ?? 0) <= (wanted ?? -1),
  );
  if (expired && wanted !== undefined) throw historyExpired(id, "The cursor's place in the history");
  if (expired) {
    outbox.post({
      moves: [{ key: '', to: [executions[0].lineage.part ?? 0, 0] }],
      event: { type: 'history-expired', path: [] },
    });
  }
  for (const execution of executions) {
    const isLast = execution === executions.at(-1);
    outbox.beginExecution();
    const closing = await new ExecutionReader(session, outbox, { prefix: '', path: [] }, execution).read(isLast);
    if (isLast && closing?.status === 'continued')
      executions.push(await readExecution(session, { workflowId: id, runId: closing.runId }));
  }
}
