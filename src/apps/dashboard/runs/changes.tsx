import type { VNode } from 'preact';
import { type Wire, wireEquals } from '../../../base/values/wire.ts';
import type { Checkpoint } from '../api/shapes.ts';
import { Loaded } from '../ui/loaded.tsx';
import { Value } from '../values/value.tsx';
import { useStateAt } from './use-state-at.ts';

interface Props {
  runId: string;
  checkpoint: Checkpoint;
  previous: Checkpoint | undefined;
}

/** The keys that a checkpoint changed, before and after. */
export function Changes({ runId, checkpoint, previous }: Props): VNode {
  const after = useStateAt(runId, { checkpoint: checkpoint.id });
  const before = useStateAt(previous && runId, { checkpoint: previous?.id });
  if (checkpoint.changed.length === 0) return <p class="faint">The state stayed as it was.</p>;
  return (
    <Loaded from={previous && !before.data ? before : after}>
      {(state) => (
        <dl class="pairs keys">
          {checkpoint.changed.map((key) => (
            <div key={key}>
              <dt>{key}</dt>
              <dd>
                <Change before={before.data?.[key]} after={state[key]} />
              </dd>
            </div>
          ))}
        </dl>
      )}
    </Loaded>
  );
}

function Change({ before, after }: { before: Wire | undefined; after: Wire | undefined }): VNode {
  const grew = Array.isArray(before) && Array.isArray(after) && wireEquals(before, after.slice(0, before.length));
  const sides = grew ? { Added: after.slice(before.length) } : { Was: before, Now: after };
  return (
    <>
      {Object.entries(sides).map(
        ([side, value]) =>
          value !== undefined && (
            <div key={side} class="side" data-side={side}>
              <span>{side}</span>
              <div>
                <Value value={value} />
              </div>
            </div>
          ),
      )}
    </>
  );
}
