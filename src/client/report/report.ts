import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import { liveStatus } from '../../core/machine/waits.ts';
import type { NodeReport, Report } from '../../graph/report.ts';
import { partOf, partsOf } from '../history/parts.ts';
import { Replica } from '../history/replica.ts';
import type { Session } from '../session.ts';
import { Ledger } from './report-ledger.ts';

/** @param closingAs For the run's own last activity: how it is about to end. */
export async function readReport(session: Session, id: string, closingAs?: { error?: PerdureError }): Promise<Report> {
  const { parts, expired } = await partsOf(session, id);
  const ledger = new Ledger(session);
  let replica = new Replica(parts[0]);
  for (const part of parts) {
    replica = await ledger.read(part, closingAs);
    if (part === parts.at(-1) && replica.closing?.status === 'continued') {
      parts.push(await partOf(session, { workflowId: id, runId: replica.closing.runId }));
    }
  }

  const { closing, closedAt, progress, machine, stalls } = replica;
  if (!closing) await ledger.addLive(replica);
  const open = closing || progress.ending ? {} : progress.questions;
  return {
    id,
    graph: replica.part.graph,
    status: closing && closing.status !== 'continued' ? closing.status : liveStatus(progress),
    startedAt: new Date(parts[0].startedAt),
    endedAt: closedAt === undefined ? undefined : new Date(closedAt),
    steps: progress.step,
    next: machine.next,
    nodes: [...ledger.nodes.values()].sort(inRunOrder),
    questions: [...ledger.questions.values()].map((question) =>
      question.status === 'open' && !open[question.id] ? { ...question, status: 'withdrawn' } : question,
    ),
    compensations: ledger.compensations,
    usage: progress.usage ?? {},
    context: decode(progress.context ?? {}) as Report['context'],
    contextSources: ledger.contextSources,
    error: closing && 'error' in closing ? closing.error : undefined,
    stalled: stalls.join('\n') || undefined,
    historyExpired: expired || undefined,
  };
}

function inRunOrder(a: NodeReport, b: NodeReport): number {
  return a.step - b.step || (a.send ?? -1) - (b.send ?? -1) || (a.node < b.node ? -1 : 1);
}
