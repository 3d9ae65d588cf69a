const NOT_FOUND = 'WorkflowNotFoundError';

/** The raw history of every execution of a job: its workflow's, and those of all that descend from it. */
export async function* historiesOf(temporal, job) {
  const root = job.kind === 'thread' ? `thread/thread/${job.id}` : job.id;
  const first = await temporal.workflow
    .getHandle(root)
    .describe()
    .catch((error) => (error.name === NOT_FOUND ? undefined : Promise.reject(error)));
  const waiting = first ? [{ workflowId: root, runId: first.raw.workflowExecutionInfo.firstRunId }] : [];
  for (const { workflowId, runId } of waiting) {
    const history = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
    for (const event of history.events) {
      const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
      const next = event.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
      if (child || next) waiting.push(child ?? { workflowId, runId: next });
    }
    yield { workflowId, history };
  }
}

/** What one history says was recorded: nodes' results, answers, and how the execution ended. */
export function recordsIn({ workflowId, history: { events } }) {
  const records = { workflowId, results: [], answers: [], ending: endingOf(events.at(-1)) };
  for (const event of events) {
    const carrier =
      event.activityTaskCompletedEventAttributes?.result ??
      event.markerRecordedEventAttributes?.details.result ??
      event.workflowExecutionSignaledEventAttributes?.input;
    const data = carrier?.payloads?.[0]?.data;
    const entry = data?.length ? JSON.parse(Buffer.from(data).toString()) : undefined;
    const at = Number(event.eventTime.seconds) * 1000 + event.eventTime.nanos / 1e6;
    for (const one of entry?.kind === 'streak' ? entry.entries : [entry]) {
      if (one?.metadata?.execution) records.results.push({ ...one.metadata, at });
    }
    if (entry?.resolution?.reply) records.answers.push({ questionId: entry.id, value: entry.resolution.reply.value });
  }
  return records;
}

function endingOf(last) {
  if (last.workflowExecutionCompletedEventAttributes) return 'completed';
  return last.workflowExecutionContinuedAsNewEventAttributes ? 'continued' : 'other';
}
