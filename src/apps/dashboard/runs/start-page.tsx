import type { VNode } from 'preact';
import { at } from '../api/request.ts';
import type { GraphInfo, Me } from '../api/shapes.ts';
import { Diagram } from '../graph/diagram.tsx';
import { GraphPicker } from '../graph/graph-picker.tsx';
import { Page } from '../shell/page.tsx';
import { go } from '../shell/route.ts';
import { Empty } from '../ui/empty.tsx';
import { StartForm } from './start-form.tsx';

export function StartPage({ graphs, name, me }: { graphs: GraphInfo[]; name: string | undefined; me: Me }): VNode {
  const graph = name ? graphs.find((one) => one.name === name) : graphs[0];
  const picker = (
    <GraphPicker graphs={graphs} name={graph?.name ?? name ?? ''} onChoose={(next) => go(at`#/start/${next}`)} />
  );
  return (
    <Page title="New run" badge={picker} about={graph?.description}>
      {graph ? (
        <div class="split">
          <div class="card drawing">
            <Diagram graph={graph} />
          </div>
          {/* What has been typed outlasts a reload of the graph, unless the reload changed what it asks for. */}
          <StartForm key={JSON.stringify([graph.name, graph.inputSchema, graph.contextSchema])} graph={graph} me={me} />
        </div>
      ) : (
        <Empty icon="graph" title="This server has no such graph" />
      )}
    </Page>
  );
}
