import type { VNode } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { at } from '../api/request.ts';
import type { GraphInfo, RunInfo } from '../api/shapes.ts';
import { useResource } from '../api/use-resource.ts';
import { Diagram } from '../graph/diagram.tsx';
import { lightsOf } from '../graph/lights.ts';
import { OpenQuestions } from '../questions/open-questions.tsx';
import { Admin } from '../shell/admin.ts';
import { Page } from '../shell/page.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Notice } from '../ui/notice.tsx';
import { Status } from '../ui/status.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { LongText } from '../values/long-text.tsx';
import { Value } from '../values/value.tsx';
import { Checkpoints } from './checkpoints.tsx';
import { FailureText } from './failure-text.tsx';
import { RunActions } from './run-actions.tsx';
import { RunFacts } from './run-facts.tsx';
import { StatePanel } from './state-panel.tsx';
import { Steps } from './steps.tsx';
import { useTimeline } from './use-timeline.ts';
import { Waits } from './waits.tsx';

export function RunPage({ id, graphs }: { id: string; graphs: GraphInfo[] }): VNode {
  const [epoch, setEpoch] = useState(0);
  const { timeline, error } = useTimeline(id, epoch);
  const resource = useResource<RunInfo>(at`runs/${id}`, {
    // No event tells that a run waits for a deploy, or that somebody has asked it to pause.
    every: timeline.outcome ? undefined : 10_000,
    version: `${epoch} ${timeline.statusVersion}`,
  });
  const [node, setNode] = useState<string>();
  // A run that is read as open after its events ended has been resumed.
  const resumed = timeline.outcome !== undefined && resource.data !== undefined && !resource.data.endedAt;
  useEffect(() => (resumed ? setEpoch(epoch + 1) : undefined), [resource.data]);

  const name = resource.data?.graph;
  const listed = graphs.find((one) => one.name === name);
  const subgraph = useResource<GraphInfo>(name && !listed ? at`graphs/${name}` : undefined);
  const graph = listed ?? subgraph.data;
  const editable = useContext(Admin) ? graph : undefined;
  return (
    <Loaded from={resource}>
      {(run) => (
        <Page
          title={run.graph}
          badge={
            <span role="status">
              <Status status={run.status} />
            </span>
          }
          about={<RunFacts run={run} />}
          actions={<RunActions run={run} onAsked={run.endedAt ? () => setEpoch(epoch + 1) : resource.reload} />}
        >
          <div class={graph && 'split'}>
            {graph && (
              <div class="card drawing">
                <Diagram graph={graph} lights={lightsOf(timeline)} chosen={node} onChoose={setNode} />
              </div>
            )}
            <div class="stack">
              {error && <Notice tone="failed">{error.message}</Notice>}
              {run.error && (run.status === 'failed' || run.error.code === 'DEADLINE_EXCEEDED') && (
                <Notice tone={run.status} title={run.error.code}>
                  <FailureText error={run.error} />
                </Notice>
              )}
              {run.pauseRequested && <Notice tone="paused">This run will pause before its next step.</Notice>}
              {run.stalled && (
                <Notice tone="paused" title="This run waits for a deploy">
                  <LongText text={run.stalled} />
                </Notice>
              )}
              <OpenQuestions runId={id} timeline={timeline} />
              <Waits waits={run.waits} />
              <Tabs
                label="The run"
                panels={{
                  Steps: <Steps timeline={timeline} node={node} onShowAll={() => setNode(undefined)} />,
                  State: <StatePanel run={run} graph={editable} version={timeline.stateVersion} />,
                  Checkpoints: <Checkpoints runId={id} graph={editable} version={timeline.stateVersion} />,
                  ...(run.status === 'completed' && {
                    Result: (
                      <div class="padded">
                        <Value value={run.result} />
                      </div>
                    ),
                  }),
                }}
              />
            </div>
          </div>
        </Page>
      )}
    </Loaded>
  );
}
