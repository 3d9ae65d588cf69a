import { inTurns } from '../../base/in-turns.ts';
import { checkOptions } from '../../base/option-rules.ts';
import { catalogue } from '../../core/fit/catalogue.ts';
import { MAILBOX, THREAD } from '../../core/protocol/names.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { readExecution } from '../history/executions.ts';
import { Replica, replay } from '../history/replica.ts';
import { type Description, executionOf, isThread, listExecutions } from '../listing/describe.ts';
import { ifFound, type Session } from '../session.ts';
import { parseThreadId } from '../threads/thread-id.ts';
import { readThread } from '../threads/thread-log.ts';
import { Mismatches } from './mismatches.ts';

const AT_ONCE = 8;

/** A run or a thread that new code would leave waiting, or would fail. */
export interface Stranded {
  kind: 'run' | 'thread';
  /** As `client.run` or `client.thread` takes it. */
  id: string;
  /** For a tenant's thread, as `client.thread` takes it. */
  tenantId?: string;
  graph: string;
  reasons: string[];
}

export interface CheckResult {
  /** How many were compared with the new code. */
  runs: number;
  threads: number;
  /** Empty when the deploy is safe. */
  stranded: Stranded[];
}

export async function checkDeploy(session: Session, graphs: readonly Graph[]): Promise<CheckResult> {
  checkOptions('check()', { graphs }, { graphs: [Array.isArray, 'a list of compiled graphs'] }, ['graphs']);
  const mismatches = new Mismatches(catalogue(graphs.map(definitionOf)), session.blobs);
  // An execution that the index shows as open may have continued as new, so each id is read afresh.
  const open = await listExecutions(session, { openOn: session.taskQueue });
  const byId = new Map(
    open
      .filter((one) => one.workflowExecutionInfo?.type?.name !== MAILBOX)
      .map((one) => [executionOf(one).workflowId, one]),
  );
  const found = await inTurns([...byId], AT_ONCE, ([id, one]) =>
    ifFound(isThread(one) ? checkThread(session, mismatches, one) : checkRun(session, mismatches, id)),
  );
  const checked = found.filter((one) => one !== undefined);
  const runs = checked.filter(({ kind }) => kind === 'run').length;
  const stranded = checked.filter(({ reasons }) => reasons.length > 0).sort((a, b) => (a.id < b.id ? -1 : 1));
  return { runs, threads: checked.length - runs, stranded };
}

async function checkThread(
  session: Session,
  mismatches: Mismatches,
  thread: Description,
): Promise<Stranded | undefined> {
  const { workflowId } = executionOf(thread);
  const graph = thread.workflowExecutionInfo?.type?.name?.slice(0, -THREAD.length) ?? '';
  const log = await readThread(session, workflowId);
  const name = parseThreadId(workflowId) ?? { id: workflowId };
  return log && { kind: 'thread', ...name, graph, reasons: await mismatches.ofNewPlan(graph, log.current) };
}

async function checkRun(session: Session, mismatches: Mismatches, id: string): Promise<Stranded | undefined> {
  const replica = new Replica(await readExecution(session, { workflowId: id }));
  let compensating = replica.progress.ending !== undefined;
  await replay(session, replica, (fact) => {
    compensating ||= fact.is === 'scheduled' && fact.request.action === 'undo';
    return undefined;
  });
  if (replica.closing) return replica.closing.status === 'continued' ? checkRun(session, mismatches, id) : undefined;

  const { execution, progress, machine } = replica;
  const stored = { state: progress.state, version: progress.plan.version };
  const reasons: string[] = [];
  if (!replica.begun) reasons.push(...(await mismatches.ofNewPlan(execution.graph, execution.lineage.from && stored)));
  else if (!compensating && !machine.fault) {
    reasons.push(...(await mismatches.ofSteps(machine)));
    // The state that a turn hands back is its thread's next.
    if (reasons.length === 0 && execution.lineage.parent?.kind === 'thread') {
      const later = await mismatches.ofNewPlan(execution.graph, stored);
      reasons.push(...later.map((reason) => `after this turn, ${reason}`));
    }
  }
  reasons.push(...mismatches.ofCompensations(progress));
  return { kind: 'run', id, graph: execution.graph, reasons: [...new Set(reasons)] };
}
