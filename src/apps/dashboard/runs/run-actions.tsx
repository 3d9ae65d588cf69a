import type { VNode } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { at, post } from '../api/request.ts';
import type { RunInfo } from '../api/shapes.ts';
import { useAction } from '../api/use-action.ts';
import { Admin } from '../shell/admin.ts';
import { Dialog } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';

type Verb = 'pause' | 'resume' | 'cancel';

const BUTTONS = {
  pause: ['pause', 'Pause', 'Pausing…'],
  withdraw: ['resume', 'Withdraw pause', 'Withdrawing…'],
  resume: ['resume', 'Resume', 'Resuming…'],
} as const;

interface Props {
  run: RunInfo;
  /** Called once the server has taken a request. No event tells that a pause was asked for or withdrawn. */
  onAsked(): void;
}

export function RunActions({ run, onAsked }: Props): VNode {
  const { id, status, endedAt, pauseRequested } = run;
  const admin = useContext(Admin);
  const action = useAction();
  const [confirming, setConfirming] = useState(false);
  // The request whose effect does not show yet. A run stops only once its running nodes have, which may take long.
  const [asked, setAsked] = useState<Verb>();
  useEffect(() => {
    if (asked !== 'cancel' || status === 'paused' || endedAt) setAsked(undefined);
  }, [status, pauseRequested]);

  const ask = (verb: Verb): void => {
    setConfirming(false);
    if (asked === verb) return;
    action.run(async () => {
      setAsked(verb);
      await post(at`runs/${id}/${verb}`).catch((error: unknown) => {
        setAsked(undefined);
        throw error;
      });
      onAsked();
    });
  };
  const resumable = status === 'paused' || status === 'failed' || status === 'cancelled';
  const [verb, name, underWay] = BUTTONS[resumable ? 'resume' : pauseRequested ? 'withdraw' : 'pause'];
  return (
    <>
      {admin && status !== 'completed' && status !== 'queued' && (
        <button
          type="button"
          class={resumable ? 'primary' : undefined}
          aria-disabled={asked === verb}
          onClick={() => ask(verb)}
        >
          {asked === verb ? underWay : name}
        </button>
      )}
      {!endedAt && (
        <button type="button" aria-disabled={asked === 'cancel'} onClick={() => setConfirming(asked !== 'cancel')}>
          {asked === 'cancel' ? 'Cancelling…' : 'Cancel run'}
        </button>
      )}
      {action.error && <Notice tone="failed">{action.error.message}</Notice>}
      {confirming && (
        <Dialog title="Cancel this run?" onClose={() => setConfirming(false)}>
          <p>Running nodes are stopped, and finished nodes that have a compensation are undone.</p>
          <div class="actions end">
            <button type="button" onClick={() => setConfirming(false)}>
              Keep it
            </button>
            <button type="button" class="danger" onClick={() => ask('cancel')}>
              Yes, cancel it
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
