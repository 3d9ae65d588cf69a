import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WireObject } from '../../../base/values/wire.ts';
import { at, post } from '../api/request.ts';
import type { Checkpoint, GraphInfo } from '../api/shapes.ts';
import type { Page } from '../api/use-pages.ts';
import { useResource } from '../api/use-resource.ts';
import { go, runHref } from '../shell/route.ts';
import { Dialog } from '../ui/dialog.tsx';
import { Disclosure } from '../ui/disclosure.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Some } from '../ui/some.tsx';
import { Changes } from './changes.tsx';
import { StateEditor } from './state-editor.tsx';
import { useStateAt } from './use-state-at.ts';

interface Props {
  runId: string;
  /** Without it no fork is offered. */
  graph: GraphInfo | undefined;
  version: number;
}

export function Checkpoints({ runId, graph, version }: Props): VNode {
  const checkpoints = useResource<Page<Checkpoint>>(at`runs/${runId}/checkpoints`, { version });
  const [forking, setForking] = useState<Checkpoint>();
  const row = (checkpoint: Checkpoint, previous: Checkpoint | undefined): VNode => (
    <li key={checkpoint.id} class="checkpoint">
      <Disclosure
        summary={
          <>
            <strong>{nameOf(checkpoint)}</strong>
            <span class="faint">{checkpoint.changed.join(', ') || 'No change'}</span>
          </>
        }
      >
        <Changes runId={runId} checkpoint={checkpoint} previous={previous} />
      </Disclosure>
      {graph && (
        <button
          type="button"
          class="small"
          aria-label={`Fork after ${nameOf(checkpoint)}`}
          onClick={() => setForking(checkpoint)}
        >
          Fork
        </button>
      )}
    </li>
  );
  return (
    <Loaded from={checkpoints}>
      {({ items }) => (
        <>
          {items.length === 0 && <p class="padded faint">There is none until a worker has begun the run.</p>}
          <Some keep="last" items={items} noun="checkpoint">
            {(shown, offset) => <ol class="checkpoints">{shown.map((one, i) => row(one, items[offset + i - 1]))}</ol>}
          </Some>
          {graph && forking && (
            <Dialog title={`Fork after ${nameOf(forking).toLowerCase()}`} onClose={() => setForking(undefined)}>
              <Fork runId={runId} graph={graph} checkpoint={forking} />
            </Dialog>
          )}
        </>
      )}
    </Loaded>
  );
}

function Fork({ runId, graph, checkpoint }: { runId: string; graph: GraphInfo; checkpoint: Checkpoint }): VNode {
  const state = useStateAt(runId, { checkpoint: checkpoint.id });
  const fork = async (update: WireObject): Promise<void> => {
    const body = { checkpointId: checkpoint.id, update };
    go(runHref((await post<{ id: string }>(at`runs/${runId}/fork`, body)).id));
  };
  return (
    <>
      <p class="faint">
        A new run goes on from here{checkpoint.next.length > 0 && ` with ${checkpoint.next.join(', ')}`}, and this one
        is left alone. Its nodes have their effects again.
      </p>
      <Loaded from={state}>
        {(value) => <StateEditor schema={graph.stateSchema} state={value} verb="Start the fork" onSubmit={fork} />}
      </Loaded>
    </>
  );
}

function nameOf({ cause, step }: Checkpoint): string {
  return { input: 'Input', step: `Step ${step}`, edit: `Edit at step ${step}` }[cause];
}
