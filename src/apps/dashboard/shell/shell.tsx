import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { connection } from '../api/request.ts';
import type { GraphInfo, InboxQuestion, Me } from '../api/shapes.ts';
import { type Page, type Pages, usePages } from '../api/use-pages.ts';
import { useResource } from '../api/use-resource.ts';
import { ChatPage } from '../chat/chat-page.tsx';
import { InboxPage } from '../questions/inbox-page.tsx';
import { answers } from '../questions/send-answer.ts';
import { RunPage } from '../runs/run-page.tsx';
import { RunsPage } from '../runs/runs-page.tsx';
import { StartPage } from '../runs/start-page.tsx';
import { Empty } from '../ui/empty.tsx';
import { Icon } from '../ui/icon.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { type Route, route } from './route.ts';
import { TopBar } from './top-bar.tsx';

const TROUBLES: Record<string, string> = {
  down: 'The server cannot be reached.',
  'no-temporal': 'The server cannot reach Temporal.',
};

export function Shell({ me }: { me: Me }): VNode {
  const current = route.use();
  const section = current.parts[0] || 'runs';
  // Polling shows when `perdure dev` has reloaded, and when the server has gone.
  const graphs = useResource<Page<GraphInfo>>('graphs', { every: 3000 });
  const every = section === 'inbox' ? 3000 : 15_000;
  const inbox = usePages<InboxQuestion>('questions', {}, { every, version: answers.use() });
  const trouble = TROUBLES[connection.use()];

  const main = useRef<HTMLElement>(null);
  const view = section === 'runs' ? current.parts.join('/') : section;
  const shown = useRef(view);
  useEffect(() => {
    if (shown.current === view) return;
    shown.current = view;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);

  return (
    <>
      <TopBar me={me} section={section} inbox={inbox} chat={graphs.data?.items.some(({ chat }) => chat) ?? false} />
      <div role="status">
        {trouble && (
          <p class="offline">
            <Icon name="running" />
            {trouble} Reconnecting…
          </p>
        )}
      </div>
      <main ref={main} tabIndex={-1}>
        <Loaded from={graphs}>
          {({ items }) => <View key={view} route={current} graphs={items} inbox={inbox} me={me} />}
        </Loaded>
      </main>
    </>
  );
}

interface ViewProps {
  route: Route;
  graphs: GraphInfo[];
  inbox: Pages<InboxQuestion>;
  me: Me;
}

function View({ route: { parts, query }, graphs, inbox, me }: ViewProps): VNode {
  const [section, first, second] = parts;
  const [fault] = useErrorBoundary((error) => console.error(error));
  if (fault) {
    return (
      <Empty icon="failed" title="This page could not be drawn">
        <p role="alert">{String(fault)}</p>
      </Empty>
    );
  }
  if (section === 'inbox') return <InboxPage inbox={inbox} me={me} />;
  if (section === 'start') return <StartPage graphs={graphs} name={first} me={me} />;
  if (section === 'chat') return <ChatPage graphs={graphs.filter(({ chat }) => chat)} name={first} threadId={second} />;
  return section === 'runs' && first ? (
    <RunPage id={first} graphs={graphs} />
  ) : (
    <RunsPage graphs={graphs} query={query} />
  );
}
