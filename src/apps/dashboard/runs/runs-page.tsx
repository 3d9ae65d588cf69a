import type { VNode } from 'preact';
import { at, withQuery } from '../api/request.ts';
import type { GraphInfo, RunSummary } from '../api/shapes.ts';
import { usePages } from '../api/use-pages.ts';
import { GraphPicker } from '../graph/graph-picker.tsx';
import { Page } from '../shell/page.tsx';
import { go, runHref } from '../shell/route.ts';
import { Empty } from '../ui/empty.tsx';
import { Icon } from '../ui/icon.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Pager } from '../ui/pager.tsx';
import { STATUS_NAMES, Status } from '../ui/status.tsx';
import { Time } from '../ui/time.tsx';

const LISTED = Object.entries(STATUS_NAMES).filter(([status]) => status !== 'queued');

export function RunsPage({ graphs, query }: { graphs: GraphInfo[]; query: URLSearchParams }): VNode {
  const filter = { graph: query.get('graph') ?? '', status: query.get('status') ?? '' };
  const runs = usePages<RunSummary>('runs', filter, { every: 3000 });
  const narrow = (change: Partial<typeof filter>): void => go(withQuery('#/runs', { ...filter, ...change }));
  const start = (
    <a class="button primary" href={at`#/start/${filter.graph}`}>
      <Icon name="plus" />
      New run
    </a>
  );
  const none =
    filter.graph || filter.status ? (
      <Empty icon="graph" title="No runs match">
        <a href="#/runs">Show all runs</a>
      </Empty>
    ) : (
      <Empty icon="graph" title="No runs yet">
        <p>Start one here, or from your own code, and it will show up in this list.</p>
      </Empty>
    );
  return (
    <Page title="Runs" actions={start}>
      <div class="card">
        <div class="toolbar">
          <GraphPicker graphs={graphs} name={filter.graph} none="All graphs" onChoose={(graph) => narrow({ graph })} />
          <select
            class="short"
            aria-label="Status"
            value={filter.status}
            onChange={(event) => narrow({ status: event.currentTarget.value })}
          >
            <option value="">Any status</option>
            {LISTED.map(([status, name]) => (
              <option key={status} value={status}>
                {name}
              </option>
            ))}
          </select>
        </div>
        <Loaded from={runs}>{({ items }) => (items.length > 0 ? <RunsTable runs={items} /> : none)}</Loaded>
      </div>
      <Pager pages={runs} />
    </Page>
  );
}

function RunsTable({ runs }: { runs: RunSummary[] }): VNode {
  return (
    <table class="runs">
      <thead>
        <tr>
          <th>Graph</th>
          <th>Run</th>
          <th>Status</th>
          <th>Started</th>
          <th>Ended</th>
        </tr>
      </thead>
      <tbody>
        {runs.map(({ id, graph, status, startedAt, endedAt, error }) => (
          <tr key={`${id} ${startedAt}`}>
            <td>
              <strong>{graph}</strong>
            </td>
            <td>
              <a href={runHref(id)} title={id}>
                {id}
              </a>
              {error && <p class="problem">{error.message}</p>}
            </td>
            <td>
              <Status status={status} />
            </td>
            <td>
              <Time at={startedAt} />
            </td>
            <td>{endedAt && <Time at={endedAt} />}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
