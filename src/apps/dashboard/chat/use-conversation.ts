import { useEffect, useMemo, useState } from 'preact/hooks';
import { type ApiError, at, post } from '../api/request.ts';
import type { ThreadInfo } from '../api/shapes.ts';
import { useResource } from '../api/use-resource.ts';
import type { Timeline } from '../runs/timeline.ts';
import { useStateAt } from '../runs/use-state-at.ts';
import { useTimeline } from '../runs/use-timeline.ts';
import { type Said, transcriptOf } from './transcript.ts';

interface Conversing {
  transcript: Said[];
  /** The run of the turn under way, or of the last that this page saw. */
  runId: string | undefined;
  timeline: Timeline;
  busy: boolean;
  loading: boolean;
  error: ApiError | undefined;
  send(text: string, idempotencyKey: string): Promise<void>;
}

/** A thread's messages: as its last turn left them, or as the turn under way has them so far. */
export function useConversation(graph: string, id: string, exists: boolean): Conversing {
  const path = at`graphs/${graph}/threads/${id}`;
  // `expected` stands in for the turn's state until a worker has taken the message.
  const [turn, setTurn] = useState<{ runId?: string; expected?: Said[] }>({});
  const { timeline, error } = useTimeline(turn.runId);
  const thread = useResource<ThreadInfo>(exists ? path : undefined, { every: 4000, version: timeline.outcome });
  const state = useStateAt(timeline.entries.length > 0 ? turn.runId : undefined, { version: timeline.stateVersion });
  const busy = turn.runId !== undefined && !timeline.outcome && !error;

  const underWay = thread.data?.runId;
  useEffect(() => {
    if (underWay && underWay !== turn.runId && !busy) setTurn({ runId: underWay });
  }, [thread.data]);

  const kept = useMemo(() => transcriptOf(thread.data?.state), [thread.data]);
  const live = useMemo(() => state.data && transcriptOf(state.data), [state.data]);
  const ofTurn = live ?? (busy ? turn.expected : undefined) ?? [];
  // The thread learns of a turn's end a moment after its reader does, and may since have had turns from elsewhere.
  const transcript = ofTurn.length > kept.length || (busy && live) ? ofTurn : kept;
  return {
    transcript,
    runId: turn.runId,
    timeline,
    busy,
    loading: exists && !thread.data && !thread.error && !turn.runId,
    error: error ?? (thread.error?.passing || thread.error?.status === 404 ? undefined : thread.error),
    async send(text, idempotencyKey) {
      const input = { messages: [{ role: 'user', content: text }] };
      const { id: runId } = await post<{ id: string }>(`${path}/messages`, { input }, idempotencyKey);
      setTurn({ runId, expected: [...transcript, { role: 'user', text, tools: [], media: [] }] });
    },
  };
}
