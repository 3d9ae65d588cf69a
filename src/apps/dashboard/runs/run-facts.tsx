import type { VNode } from 'preact';
import type { RunInfo } from '../api/shapes.ts';
import { Icon } from '../ui/icon.tsx';
import { formatDuration, Time } from '../ui/time.tsx';
import { count } from '../ui/words.ts';

/** The line under a run's title. */
export function RunFacts({ run: { id, startedAt, endedAt, deadline, usage, url } }: { run: RunInfo }): VNode {
  const tokens = (usage.inputTokens ?? 0) + (usage.outputTokens ?? 0);
  return (
    <>
      <code>{id}</code>
      <span>
        Started <Time at={startedAt} />
      </span>
      {endedAt && <span>Took {formatDuration(startedAt, endedAt)}</span>}
      {deadline && !endedAt && (
        <span>
          Deadline <Time at={deadline} />
        </span>
      )}
      {tokens > 0 && <span>{count(tokens, 'token')}</span>}
      {usage.cost ? <span>Cost {usage.cost.toLocaleString('en', { maximumSignificantDigits: 3 })}</span> : null}
      {url && /^https?:/.test(url) && (
        <a class="outward" href={url} target="_blank" rel="noreferrer">
          Open in Temporal
          <Icon name="external" />
        </a>
      )}
    </>
  );
}
