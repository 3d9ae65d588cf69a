import { IllegalStateError } from '@temporalio/common';
import { DefaultLogger, type LogEntry, type LogLevel, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import { LRUCache } from 'lru-cache';
import { causesOf } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { redactFields, redactText } from '../base/errors/redact.ts';
import { fromFailure } from '../core/protocol/failure.ts';
import { STATE_NEEDED } from '../core/protocol/request.ts';

const LEVELS = ['DEBUG', 'INFO', 'WARN', 'ERROR'] as const;
/** What the SDK adds to each line and a reader of Perdure's log has no use for. */
const NOISE = new Set([
  'sdkComponent',
  'taskToken',
  'activityId',
  'isLocal',
  'namespace',
  'workflowRunId',
  'durationMs',
]);

const FIELD_ROOM = 16_000;

export type LogLine = { time: string; level: string; message: string } & Record<string, unknown>;

/** Gives Temporal's runtime a quiet log on standard error, unless the program has set the runtime up itself. */
export function installRuntime(sink: (line: LogLine) => void = writeJson): void {
  const level = logLevel();
  // The runtime is put away when its last worker stops, but its settings are kept for the next.
  if (Object.keys(Runtime.defaultOptions).length > 0) return;
  try {
    Runtime.install({
      logger: new DefaultLogger(level, (entry) => write(entry, level, sink)),
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: level === 'DEBUG' ? 'INFO' : 'ERROR' }), forward: {} },
      },
    });
  } catch (error) {
    if (!(error instanceof IllegalStateError)) throw error;
  }
}

export function logLevel(): LogLevel {
  const given = process.env.PERDURE_LOG_LEVEL?.toUpperCase() || 'INFO';
  const level = LEVELS.find((name) => name === given);
  if (!level) {
    throw new PerdureError('INVALID_CONFIGURATION', `PERDURE_LOG_LEVEL is "${given}". Use debug, info, warn or error.`);
  }
  return level;
}

function write(
  { level, message, meta = {}, timestampNanos }: LogEntry,
  least: LogLevel,
  sink: (line: LogLine) => void,
): void {
  const routine = (meta.sdkComponent === 'worker' && level === 'INFO') || meta.error?.type === STATE_NEEDED;
  if (meta.error?.type === 'NOT_SERVED' && saidLately(meta.error.message)) return;
  if (routine && least !== 'DEBUG') return;
  const fields = Object.fromEntries(Object.entries(meta).filter(([key]) => !NOISE.has(key)));
  const causes = meta.error instanceof Error ? causesOf(fromFailure(meta.error) ?? meta.error) : [];
  if (causes.length > 0) fields.causes = causes;
  const time = new Date(Number(timestampNanos / 1_000_000n)).toISOString();
  sink({ time, level: level.toLowerCase(), message: redactText(message), ...redactFields(fields, FIELD_ROOM) });
}

const lately = new LRUCache<string, true>({ max: 1000, ttl: 60_000 });

/** A run that waits for a deploy asks again every few seconds. */
function saidLately(message: string): boolean {
  const said = lately.has(message);
  if (!said) lately.set(message, true);
  return said;
}

function writeJson(line: LogLine): void {
  process.stderr.write(`${JSON.stringify(line)}\n`);
}
