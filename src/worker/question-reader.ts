import type { WorkerSettings } from '../activities/job.ts';
import { checkOptions, WEB_ADDRESS } from '../base/option-rules.ts';
import { currentReplica, type Replica } from '../client/history/replica.ts';
import { toQuestion } from '../client/runs/answer.ts';
import { webUiUrl } from '../client/runs/run-handle.ts';
import { ifFound, type Session } from '../client/session.ts';
import { findWait, type QuestionWait } from '../core/waits/wait.ts';

/** The dashboard's address, from a worker's option or else from the environment. */
export function dashboardAddress(option: string | undefined): string | undefined {
  const variable = process.env.PERDURE_DASHBOARD_URL || undefined;
  checkOptions('The environment', { PERDURE_DASHBOARD_URL: variable }, { PERDURE_DASHBOARD_URL: WEB_ADDRESS });
  return option ?? variable;
}

/** Makes what `onQuestion` is given. History says whether a question is still open, so no workflow need be woken. */
export function questionReader(session: Session, dashboard: string | undefined): WorkerSettings['readQuestion'] {
  // The notices of a batch are retried together, and share one reading. All of them arose before any such reading began.
  const readings = new Map<string, Promise<Replica | undefined>>();

  async function ifOpen(runId: string, batch: string, { id, since }: QuestionWait): Promise<QuestionWait | undefined> {
    const reading =
      readings.get(batch) ??
      ifFound(currentReplica(session, { workflowId: runId })).finally(() => readings.delete(batch));
    readings.set(batch, reading);
    const replica = await reading;
    const open = replica && !replica.closing ? findWait(replica.progress, 'question', id) : undefined;
    // A resumed run asks again under the same id, and that has a notice of its own.
    return open?.since === since ? open : undefined;
  }

  return async ({ runId, batch, subject: { reason, at, question, abridged }, isRetry }) => {
    const open = isRetry || abridged ? await ifOpen(runId, batch, question) : question;
    if (!open) return undefined;
    const url = dashboard ? questionPage(dashboard, runId, question.id) : webUiUrl(session, runId);
    return { ...(await toQuestion(session, abridged ? open : question)), reason, at: new Date(at), url };
  };
}

function questionPage(dashboard: string, runId: string, question: string): string {
  const { origin, pathname } = new URL(dashboard);
  return `${origin}${pathname.replace(/\/*$/, '/')}#/runs/${encodeURIComponent(runId)}?${new URLSearchParams({ question })}`;
}
