import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { startOf } from '../../../base/text.ts';
import type { Inbox, InboxQuestion, Me } from '../api/shapes.ts';
import { PAGE_SIZE, type Pages } from '../api/use-pages.ts';
import { Page } from '../shell/page.tsx';
import { runHref } from '../shell/route.ts';
import { Empty } from '../ui/empty.tsx';
import { Icon } from '../ui/icon.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Notice } from '../ui/notice.tsx';
import { Pager } from '../ui/pager.tsx';
import { Some } from '../ui/some.tsx';
import { humanize } from '../ui/words.ts';
import { promptOf } from './prompt.tsx';
import { QuestionCard } from './question-card.tsx';
import { Reply } from './reply.tsx';
import type { Given } from './send-answer.ts';

export function InboxPage({ inbox, me }: { inbox: Pages<InboxQuestion>; me: Me }): VNode {
  const { unreadable = [] }: Partial<Inbox> = inbox.data ?? {};
  return (
    <Page title="Inbox" about="Questions that are waiting for an answer." narrow>
      {unreadable.map(({ runId, graph, error }) => (
        <Notice key={runId} tone="failed" title={`A waiting run of ${humanize(graph)} cannot be read`}>
          <a href={runHref(runId)}>{runId}</a>: {error.message}
        </Notice>
      ))}
      <Loaded from={inbox}>{({ items }) => <Questions key={inbox.number} open={items} me={me} />}</Loaded>
      <Pager pages={inbox} />
    </Page>
  );
}

/** A question keeps its place once it is shown, so that no other's buttons slide under the pointer. */
function Questions({ open, me }: { open: InboxQuestion[]; me: Me }): VNode {
  const seen = useRef(new Map<string, InboxQuestion>()).current;
  const [given, setGiven] = useState<Record<string, Given>>({});
  const stillOpen = new Set(open.map(keyOf));
  for (const question of open) seen.set(keyOf(question), question);
  if (seen.size === 0) {
    return (
      <div class="card">
        <Empty icon="inbox" title="Nothing is waiting for you">
          <p>New questions show up here by themselves.</p>
        </Empty>
      </div>
    );
  }
  return (
    <div class="stack">
      <Some keep="first" items={[...seen]} noun="question" atOnce={PAGE_SIZE}>
        {(shown) =>
          shown.map(([key, question]) => {
            const mine = given[key];
            if (mine && !mine.queued) return <Answered key={key} question={question} given={mine} me={me} />;
            if (!stillOpen.has(key)) {
              return (
                <div key={key} class="card padded closed">
                  <Icon name="cancelled" />
                  <p class="faint">No longer waiting here: {startOf(promptOf(question), 200)}</p>
                </div>
              );
            }
            return (
              <QuestionCard
                key={key}
                runId={question.runId}
                question={question}
                source={<a href={runHref(question.runId)}>{humanize(question.graph)}</a>}
                onAnswered={(answer) => setGiven((all) => ({ ...all, [key]: answer }))}
              />
            );
          })
        }
      </Some>
    </div>
  );
}

function Answered({ question, given, me }: { question: InboxQuestion; given: Given; me: Me }): VNode {
  // The button that had the focus has gone.
  const card = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => card.current?.focus(), []);
  return (
    <div ref={card} class="card padded closed" data-status="completed" role="status" tabIndex={-1}>
      <Icon name="completed" />
      <Reply question={question} reply={{ ...given, by: { ...me, userId: me.userId ?? 'you' } }} />
    </div>
  );
}

function keyOf({ runId, id, askedAt }: InboxQuestion): string {
  return JSON.stringify([runId, id, askedAt]);
}
