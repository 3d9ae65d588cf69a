import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Wire } from '../../base/values/wire.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import { type Launch, type Lineage, lineageOf } from '../../core/protocol/launch.ts';
import { THREAD } from '../../core/protocol/names.ts';
import { ifFound, notFound, type Session } from '../session.ts';
import { type Execution, historyPages, millisecondsOf } from './pages.ts';

/** How one execution of a run began. A run has a new part each time it continues as new or is resumed. */
export interface Part {
  execution: Required<Execution>;
  graph: string;
  taskQueue: string;
  firstRunId: string;
  startedAt: number;
  input: Wire;
  launch: Launch;
  lineage: Lineage;
}

export async function partOf(session: Session, { workflowId, runId: given }: Execution): Promise<Part> {
  // After a reset, the first event names the execution that it was copied from, so it cannot say which is the latest.
  const runId = given ?? (await session.about(workflowId, () => latestRunId(session, workflowId)));
  for await (const [event] of historyPages(session, { workflowId, runId }, { pageSize: 1 })) {
    const started = event?.workflowExecutionStartedEventAttributes;
    if (!started) continue;
    const graph = started.workflowType?.name ?? '';
    if (graph.endsWith(THREAD))
      throw new PerdureError('RUN_NOT_FOUND', `"${workflowId}" is a thread. Each of its turns is a run.`);
    const [input, launch] = await Promise.all([0, 1].map((index) => session.read(started.input?.payloads?.[index])));
    const lineage = lineageOf(launch);
    if (lineage.from && lineage.from.format !== FORMAT) {
      throw new PerdureError(
        'INVALID_CONFIGURATION',
        `Run "${workflowId}" was stored by a newer Perdure. Upgrade this one.`,
      );
    }
    return {
      execution: { workflowId, runId },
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
 * A run's parts, oldest first, back to the first that `isEarlyEnough`. `expired` is set when retention has taken the
 * ones before them.
 */
export async function partsOf(
  session: Session,
  workflowId: string,
  isEarlyEnough: (part: Part) => boolean = () => false,
): Promise<{ parts: [Part, ...Part[]]; expired: boolean }> {
  const parts: [Part, ...Part[]] = [await partOf(session, { workflowId })];
  while (parts[0].lineage.previous && !isEarlyEnough(parts[0])) {
    const earlier = await ifFound(partOf(session, { workflowId, runId: parts[0].lineage.previous }));
    if (!earlier) return { parts, expired: true };
    parts.unshift(earlier);
  }
  return { parts, expired: false };
}

export function historyExpired(id: string, what: string): PerdureError {
  return new PerdureError(
    'HISTORY_EXPIRED',
    `${what} of run "${id}" is gone: it was deleted, or is past the namespace's retention. Raise the retention to keep runs longer.`,
  );
}
