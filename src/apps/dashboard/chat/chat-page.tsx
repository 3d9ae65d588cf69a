import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { at, randomId } from '../api/request.ts';
import type { GraphInfo, ThreadSummary } from '../api/shapes.ts';
import { usePages } from '../api/use-pages.ts';
import { GraphPicker } from '../graph/graph-picker.tsx';
import { Page } from '../shell/page.tsx';
import { go } from '../shell/route.ts';
import { Empty } from '../ui/empty.tsx';
import { Icon } from '../ui/icon.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Pager } from '../ui/pager.tsx';
import { formatMoment } from '../ui/time.tsx';
import { Conversation } from './conversation.tsx';

interface Props {
  graphs: GraphInfo[];
  name: string | undefined;
  threadId: string | undefined;
}

export function ChatPage({ graphs, name, threadId }: Props): VNode {
  const graph = name ? graphs.find((one) => one.name === name) : graphs[0];
  if (graph) return <Chat graphs={graphs} graph={graph} threadId={threadId} />;
  return (
    <Page title="Chat">
      <Empty icon="chat" title="There is no such graph to talk to">
        <p>A graph can be talked to when its state has messages, as an agent's has.</p>
      </Empty>
    </Page>
  );
}

function Chat({ graphs, graph, threadId }: Omit<Props, 'name'> & { graph: GraphInfo }): VNode {
  const { name } = graph;
  // A new thread has its id before its first message, so the page stays as it is when that is sent.
  const [fresh, setFresh] = useState(() => randomId(6));
  useEffect(() => (threadId === fresh ? setFresh(randomId(6)) : undefined), [threadId]);
  const id = threadId || fresh;
  const threads = usePages<ThreadSummary>(at`graphs/${name}/threads`, {}, { every: 5000, version: fresh });
  const actions = (
    <a class="button" href={at`#/chat/${name}`}>
      <Icon name="plus" />
      New thread
    </a>
  );
  const picker = <GraphPicker graphs={graphs} name={name} onChoose={(next) => go(at`#/chat/${next}`)} />;
  return (
    <Page title="Chat" badge={picker} actions={actions}>
      <div class="chat">
        <Conversation key={`${name}/${id}`} graph={graph} id={id} exists={Boolean(threadId)} />
        <nav class="threads" aria-label="Threads">
          <h2>Threads</h2>
          <Loaded from={threads}>
            {({ items }) => [
              items.length === 0 && <p class="faint">None yet.</p>,
              items.map((one) => (
                <a key={one.id} href={at`#/chat/${name}/${one.id}`} aria-current={one.id === id ? 'page' : undefined}>
                  {formatMoment(one.startedAt)}
                  <code>{one.id}</code>
                </a>
              )),
            ]}
          </Loaded>
          <Pager pages={threads} />
        </nav>
      </div>
    </Page>
  );
}
