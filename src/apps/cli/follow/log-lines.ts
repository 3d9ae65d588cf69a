import { inspect } from 'node:util';
import type { LogLine } from '../../../worker/runtime.ts';
import { oneLine } from '../output/text.ts';

/** What Perdure and the SDK add to a node's line. */
const PLACE = new Set(
  'time level message graph runId node step attempt workflowId workflowType activityType taskQueue traceId spanId'.split(
    ' ',
  ),
);

/**
 * How `perdure run` shows a line of its worker's log, if it does: a `ctx.log` line of the run or its subgraphs, or an
 * error of the worker's. The events tell the rest, and `PERDURE_LOG_LEVEL=debug` shows it all.
 */
export function describeLogLine(line: LogLine, runId: string): string | undefined {
  const { level, message, node } = line;
  const fromNode = typeof node === 'string';
  const wanted = fromNode ? `${line.runId}/`.startsWith(`${runId}/`) : level === 'error';
  if (!wanted && process.env.PERDURE_LOG_LEVEL?.toLowerCase() !== 'debug') return undefined;
  const fields = Object.entries(line)
    .filter(([key]) => !PLACE.has(key))
    .map(
      ([key, value]) => `${key}=${inspect(value instanceof Error ? value.message : value, { breakLength: Infinity })}`,
    );
  return oneLine([`· ${fromNode ? node : 'worker'} ${level}: ${message}`, ...fields].join(' '));
}
