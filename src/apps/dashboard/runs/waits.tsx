import type { VNode } from 'preact';
import type { Wait } from '../api/shapes.ts';
import { Notice } from '../ui/notice.tsx';
import { Some } from '../ui/some.tsx';
import { formatMoment, Time } from '../ui/time.tsx';

const KINDS: Record<Wait['kind'], string> = {
  signal: 'Signal',
  sleep: 'Sleep',
  child: 'Graph',
  external: 'Temporal',
  postponement: 'Limit',
  question: 'Question',
  pause: 'Pause',
};

/** What a run waits for, and until when. Questions and pauses are shown elsewhere, and a subgraph by what it waits for. */
export function Waits({ waits }: { waits: readonly Wait[] }): VNode | null {
  const shown = waits.filter(({ kind, name }) => kind !== 'question' && name !== undefined);
  if (shown.length === 0) return null;
  return (
    <Notice tone="suspended" title="Waits for">
      <Some keep="first" items={shown} noun="wait" atOnce={5}>
        {(first) => (
          <ol class="waits">
            {first.map((wait) => (
              <li key={wait.id}>
                <WaitName wait={wait} />
                {wait.until && (
                  <>
                    , until {formatMoment(wait.until)} (<Time at={wait.until} />)
                  </>
                )}
                {wait.node && <span class="faint"> · {wait.node}</span>}
              </li>
            ))}
          </ol>
        )}
      </Some>
    </Notice>
  );
}

export function WaitName({ wait: { kind, name = '', key } }: { wait: Wait }): VNode {
  return (
    <>
      {KINDS[kind]} <code>{kind === 'signal' ? name.replaceAll(', ', ' or ') : name}</code>
      {key !== undefined && (
        <>
          {' '}
          with the key <code>{key}</code>
        </>
      )}
    </>
  );
}
