import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** What the server counts of a run's history, over all of its executions. */
export async function historyOf(temporal, workflowId) {
  const total = { executions: 0, events: 0, bytes: 0 };
  let { runId } = await temporal.workflow.getHandle(workflowId).describe();
  while (runId) {
    const { historyLength, historySize } = await temporal.workflow.getHandle(workflowId, runId).describe();
    total.executions++;
    total.events += historyLength;
    total.bytes += historySize;
    const { history } = await temporal.workflowService.getWorkflowExecutionHistory({
      namespace: temporal.options.namespace,
      execution: { workflowId, runId },
      maximumPageSize: 1,
    });
    runId = history.events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
  }
  return total;
}

export function folderBytes(folder) {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  const entries = names.map((name) => statSync(join(folder, name)));
  return entries.reduce((bytes, entry) => bytes + (entry.isFile() ? entry.size : 0), 0);
}
