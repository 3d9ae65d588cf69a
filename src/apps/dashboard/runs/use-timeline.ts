import { useEffect, useMemo, useState } from 'preact/hooks';
import { ApiError, at, request, toApiError, withQuery } from '../api/request.ts';
import type { RunEvent } from '../api/shapes.ts';
import { readSse } from '../api/sse.ts';
import { wait } from '../api/wait.ts';
import { Timeline } from './timeline.ts';

interface Following {
  timeline: Timeline;
  /** Why the events have stopped for good, short of the run's end. */
  error?: ApiError;
}

const REDRAW_MS = 80;
const RETRY_MS = 1500;
/** The cursor of a very wide step would not fit in a request, and the run is then read again from its start. */
const MOST_CURSOR = 4000;

/** Follows a run to its end, through lost connections. Another `epoch` follows it again, as after a resume. */
export function useTimeline(runId: string | undefined, epoch = 0): Following {
  const following = useMemo((): Following => ({ timeline: new Timeline() }), [runId, epoch]);
  const [, redraw] = useState({});
  useEffect(() => {
    if (runId === undefined) return;
    const stop = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    void follow(runId, following, stop.signal, () => {
      timer ??= setTimeout(() => {
        timer = undefined;
        redraw({});
      }, REDRAW_MS);
    });
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [following]);
  return following;
}

async function follow(runId: string, into: Following, signal: AbortSignal, changed: () => void): Promise<void> {
  let after: string | undefined;
  while (!signal.aborted && !into.timeline.outcome) {
    if (after && after.length > MOST_CURSOR) after = undefined;
    // A browser has six connections to a server, which tabs in the background must not use up.
    const stream = new AbortController();
    const drop = (): void => stream.abort();
    signal.addEventListener('abort', drop, { signal: stream.signal });
    document.addEventListener('visibilitychange', () => document.hidden && drop(), { signal: stream.signal });
    try {
      const { body } = await request(withQuery(at`runs/${runId}/events`, { after }), { signal: stream.signal });
      if (after === undefined) into.timeline = new Timeline();
      for await (const batch of body ? readSse(body) : []) {
        changed();
        for (const { name, data } of batch) {
          if (name === 'problem') throw new ApiError(JSON.parse(data));
          const event: RunEvent = JSON.parse(data);
          into.timeline.add(event);
          after = event.cursor;
        }
      }
    } catch (thrown) {
      const error = toApiError(thrown);
      if (!error.passing) {
        into.error = error;
        return changed();
      }
    } finally {
      drop();
    }
    await wait(RETRY_MS, signal);
  }
}
