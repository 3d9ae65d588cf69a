import type { VNode } from 'preact';
import type { RunStatus } from '../../../graph/report.ts';
import { Icon } from './icon.tsx';

export const STATUS_NAMES: Record<RunStatus, string> = {
  queued: 'Queued',
  running: 'Running',
  waiting: 'Waiting',
  suspended: 'Suspended',
  paused: 'Paused',
  completed: 'Completed',
  failed: 'Failed',
  cancelled: 'Cancelled',
};

export function Status({ status }: { status: RunStatus }): VNode {
  return (
    <span class="status" data-status={status}>
      <Icon name={status} />
      {STATUS_NAMES[status]}
    </span>
  );
}
