import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { at, post } from '../api/request.ts';
import type { GraphInfo } from '../api/shapes.ts';
import { OpenQuestions } from '../questions/open-questions.tsx';
import { FailureText } from '../runs/failure-text.tsx';
import { Waits } from '../runs/waits.tsx';
import { go, runHref } from '../shell/route.ts';
import { Empty } from '../ui/empty.tsx';
import { Loading } from '../ui/loaded.tsx';
import { Notice } from '../ui/notice.tsx';
import { Some } from '../ui/some.tsx';
import { LongText } from '../values/long-text.tsx';
import { Composer } from './composer.tsx';
import { Message } from './message.tsx';
import { stillSpeaking } from './transcript.ts';
import { useConversation } from './use-conversation.ts';

/** A thread that does not exist yet is made by its first message. */
export function Conversation({ graph, id, exists }: { graph: GraphInfo; id: string; exists: boolean }): VNode {
  const { transcript, runId, timeline, busy, loading, error, send } = useConversation(graph.name, id, exists);
  const speaking = stillSpeaking(timeline, transcript);
  const waiting = [...timeline.tasks.values()].some(({ status }) => status === 'waiting' || status === 'suspended');

  // It keeps to the end of the conversation, unless the reader has scrolled away from there.
  const log = useRef<HTMLDivElement>(null);
  const atEnd = useRef(true);
  useLayoutEffect(() => {
    const element = log.current;
    const observer = new ResizeObserver(() => atEnd.current && element?.scrollTo(0, element.scrollHeight));
    if (element?.firstElementChild) observer.observe(element.firstElementChild);
    return () => observer.disconnect();
  }, []);

  return (
    <div class="card conversation">
      <div
        ref={log}
        class="log"
        role="log"
        aria-label="Messages"
        aria-busy={busy && !waiting}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it.
        tabIndex={0}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
          atEnd.current = scrollHeight - scrollTop - clientHeight < 80;
        }}
      >
        <div>
          {loading && <Loading>Loading…</Loading>}
          {!loading && transcript.length === 0 && !runId && (
            <Empty icon="chat" title={`Say something to ${graph.name}`}>
              {graph.description && <p>{graph.description}</p>}
            </Empty>
          )}
          <Some keep="last" items={transcript} noun="message">
            {(shown, offset) => shown.map((said, index) => <Message key={offset + index} said={said} busy={busy} />)}
          </Some>
          {speaking.map(({ id, text, status }) => (
            <p key={id} class="message" data-role="assistant">
              <LongText text={text} most={8000} tail={status === 'running'} />
            </p>
          ))}
          {runId && <OpenQuestions runId={runId} timeline={timeline} />}
          <Waits waits={timeline.waits} />
          {busy && !waiting && speaking.length === 0 && <Loading>Working…</Loading>}
          {error && <Notice tone="failed">{error.message}</Notice>}
          {timeline.outcome?.status === 'cancelled' && (
            <Notice tone="cancelled">
              This turn was stopped{timeline.outcome.error.code === 'DEADLINE_EXCEEDED' && ' at its deadline'}.
            </Notice>
          )}
          {timeline.outcome?.status === 'failed' && (
            <Notice tone="failed" title="This turn failed">
              <FailureText error={timeline.outcome.error} />
            </Notice>
          )}
          {runId && (
            <a class="aside" href={runHref(runId)}>
              See this turn's steps
            </a>
          )}
        </div>
      </div>
      <Composer
        onSend={async (text, key) => {
          await send(text, key);
          atEnd.current = true;
          go(at`#/chat/${graph.name}/${id}`);
        }}
        onStop={busy && runId ? () => post(at`runs/${runId}/cancel`) : undefined}
      />
    </div>
  );
}
