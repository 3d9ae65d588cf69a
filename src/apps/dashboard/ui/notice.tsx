import type { ComponentChildren, VNode } from 'preact';
import type { RunStatus } from '../../../graph/report.ts';
import { Icon } from './icon.tsx';

interface Props {
  /** The status whose colour and icon it takes. */
  tone: RunStatus;
  title?: string;
  children?: ComponentChildren;
}

export function Notice({ tone, title, children }: Props): VNode {
  return (
    <div class="notice" data-status={tone} role={tone === 'failed' ? 'alert' : 'status'}>
      <Icon name={tone} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}
