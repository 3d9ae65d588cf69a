import { createHash } from 'node:crypto';

const NOT_FOUND = 'WorkflowNotFoundError';

/** The raw history of every execution of a job: its workflow's, its key's, and those of all that descend from them. */
export async function* historiesOf(temporal, { kind, id }) {
  yield* historiesUnder(temporal, kind === 'thread' ? `thread/thread/${id}` : id);
  if (kind === 'keyedSignals')
    yield* historiesUnder(temporal, `perdure.mailbox:${createHash('sha256').update(`\n${id}`).digest('hex')}`);
}

async function* historiesUnder(temporal, root) {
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

/** What one history says was recorded: nodes' results, steps' values, answers, signals that were taken, and how the execution ended. */
export function recordsIn({ workflowId, history: { events } }) {
  const records = { workflowId, results: [], steps: [], answers: [], signals: [], ending: endingOf(events.at(-1)) };
  for (const event of events) {
    const carrier =
      event.activityTaskCompletedEventAttributes?.result ??
      event.markerRecordedEventAttributes?.details.result ??
      event.workflowExecutionSignaledEventAttributes?.input;
    const data = carrier?.payloads?.[0]?.data;
    const entry = data?.length ? JSON.parse(Buffer.from(data).toString()) : undefined;
    const at = Number(event.eventTime.seconds) * 1000 + event.eventTime.nanos / 1e6;
    for (const { kind, id, metadata, steps, resolution } of entry?.kind === 'streak'
      ? entry.entries
      : [entry ?? []].flat()) {
      if (metadata?.execution) records.results.push({ ...metadata, at });
      if (kind === 'stepped') records.steps.push(...steps.map(({ value }) => ({ execution: value, at })));
      if (resolution?.reply) records.answers.push({ questionId: id, value: resolution.reply.value });
      // A subgraph also tells its parent, by a signal, what it has taken.
      if (resolution?.signal && event.markerRecordedEventAttributes) records.signals.push(resolution.signal.data);
    }
  }
  return records;
}

function endingOf(last) {
  if (last.workflowExecutionCompletedEventAttributes) return 'completed';
  return last.workflowExecutionContinuedAsNewEventAttributes ? 'continued' : 'other';
}
