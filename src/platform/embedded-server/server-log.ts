import { openSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { startOf } from '../../base/text.ts';

const MAX_BYTES = 1024 * 1024;

interface ServerLog {
  /** For the caller to close. */
  descriptor: number;
  /** What was written since the log was opened. */
  read(): string;
}

/** Appends, so that the reason for a crash outlives the restart, until the file has grown large. */
export function openServerLog(path: string): ServerLog {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const start = size > MAX_BYTES ? 0 : size;
  if (start < size) truncateSync(path);
  return {
    descriptor: openSync(path, 'a'),
    read: (): string => readFileSync(path).subarray(start).toString(),
  };
}

/** The line that says why the server ended. After a panic, the last lines are only a stack trace. */
export function reasonIn(log: string): string {
  const lines = log.trim().split('\n');
  const reason = lines.findLast((line) => /^(Error|panic):|FATAL/.test(line)) ?? lines.at(-1);
  return startOf(reason ?? '', 500) || 'it gave no reason';
}
