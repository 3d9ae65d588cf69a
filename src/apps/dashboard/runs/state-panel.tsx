import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WireObject } from '../../../base/values/wire.ts';
import { at, request } from '../api/request.ts';
import type { GraphInfo, RunInfo } from '../api/shapes.ts';
import { Dialog } from '../ui/dialog.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { download } from '../values/download.ts';
import { Value } from '../values/value.tsx';
import { StateEditor } from './state-editor.tsx';
import { useStateAt } from './use-state-at.ts';

interface Props {
  run: RunInfo;
  /** Without it no edit is offered. */
  graph: GraphInfo | undefined;
  version: number;
}

export function StatePanel({ run, graph, version }: Props): VNode {
  const state = useStateAt(run.id, { version });
  const [editing, setEditing] = useState(false);
  const save = async (update: WireObject): Promise<void> => {
    if (Object.keys(update).length > 0) await request(at`runs/${run.id}/state`, { method: 'PATCH', body: { update } });
    setEditing(false);
  };
  return (
    <Loaded from={state}>
      {(value) => (
        <div class="padded stack">
          <div class="actions">
            {graph && ['paused', 'waiting', 'suspended'].includes(run.status) && (
              <button type="button" class="small" onClick={() => setEditing(true)}>
                Edit state
              </button>
            )}
            <button type="button" class="small" onClick={() => download('state.json', JSON.stringify(value, null, 2))}>
              Download as JSON
            </button>
          </div>
          <div>
            <Value value={value} />
          </div>
          {graph && editing && (
            <Dialog title="Edit the state" onClose={() => setEditing(false)}>
              <StateEditor schema={graph.stateSchema} state={value} verb="Save" onSubmit={save} />
            </Dialog>
          )}
        </div>
      )}
    </Loaded>
  );
}
