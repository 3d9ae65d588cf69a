import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import { type Launch, type Lineage, lineageOf } from '../../core/protocol/launch.ts';
import { NOTICE, THREAD } from '../../core/protocol/names.ts';
import { ifFound, notFound, type Session } from '../session.ts';
import { type ExecutionRef, historyPages, millisecondsOf } from './pages.ts';

/** How one execution of a run began. A run has a new execution each time it continues as new or is resumed. */
export interface Execution {
  ref: Required<ExecutionRef>;
  graph: string;
  taskQueue: string;
  firstRunId: string;
  startedAt: number;
  input: Wire;
  launch: Launch;
  lineage: Lineage;
}

export async function readExecution(session: Session, { workflowId, runId: given }: ExecutionRef): Promise<Execution> {
  // After a reset, the first event names the execution that it was copied from, so it cannot say which is the latest.
  const runId = given ?? (await session.about(workflowId, () => latestRunId(session, workflowId)));
  for await (const [event] of historyPages(session, { workflowId, runId }, { pageSize: 1 })) {
    const started = event?.workflowExecutionStartedEventAttributes;
    if (!started) continue;
    const graph = started.workflowType?.name ?? '';
    if (graph.endsWith(THREAD))
      throw new PerdureError('RUN_NOT_FOUND', `"${workflowId}" is a thread. Each of its turns is a run.`);
    if (graph.endsWith(NOTICE))
      throw new PerdureError(
        'RUN_NOT_FOUND',
        `"${workflowId}" delivers notices. They are in the report of its parent.`,
      );
    const [input, launch] = await Promise.all([0, 1].map((index) => session.read(started.input?.payloads?.[index])));
    const lineage = lineageOf(launch);
    if (lineage.from && lineage.from.format > FORMAT) {
      throw new PerdureError(
        'INVALID_CONFIGURATION',
        `Run "${workflowId}" was stored by a newer Perdure. Upgrade this one.`,
      );
    }
    return {
      ref: { workflowId, runId },
      graph,
      taskQueue: started.taskQueue?.name ?? '',
      firstRunId: started.firstExecutionRunId ?? runId,
      startedAt: millisecondsOf(event.eventTime),
      input: (input ?? null) as Wire,
      launch: (launch ?? {}) as Launch,
      lineage,
    };
  }
  throw notFound(workflowId);
}

async function latestRunId(session: Session, workflowId: string): Promise<string> {
  const { namespace } = session.server;
  const { workflowExecutionInfo } = await session.service.describeWorkflowExecution({
    namespace,
    execution: { workflowId },
  });
  return workflowExecutionInfo?.execution?.runId ?? '';
}

/**
 * A run's executions, oldest first, back to the first that `isEarlyEnough`. `expired` is set when retention has taken the
 * ones before them.
 *
 * @param last The id of the execution to go back from, if that is not the latest.
 */
export async function executionsOf(
  session: Session,
  workflowId: string,
  isEarlyEnough: (execution: Execution) => boolean = () => false,
  last?: string,
): Promise<{ executions: [Execution, ...Execution[]]; expired: boolean }> {
  const executions: [Execution, ...Execution[]] = [await readExecution(session, { workflowId, runId: last })];
  while (executions[0].lineage.previous && !isEarlyEnough(executions[0])) {
    const earlier = await ifFound(readExecution(session, { workflowId, runId: executions[0].lineage.previous }));
    if (!earlier) return { executions, expired: true };
    executions.unshift(earlier);
  }
  return { executions, expired: false };
}

export function historyExpired(id: string, what: string): PerdureError {
  return new PerdureError(
    'HISTORY_EXPIRED',
    `${what} of run "${id}" is gone: it was deleted, or is past the namespace's retention. Raise the retention to keep runs longer.`,
  );
}
