import type { ScheduleOverlapPolicy, ScheduleSpec } from '@temporalio/client';
import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type Rule, TEXT } from '../../base/option-rules.ts';

export type Overlap = 'skip' | 'queue' | 'interrupt' | 'allow';

export interface TimingOptions {
  /** Such as `0 9 * * MON-FRI`. Give this or `every`. */
  cron?: string;
  /** In whole seconds, counted from 1970 in UTC: `1h` is on the hour. */
  every?: Duration;
  /** For `cron`: a name such as `Europe/Berlin`. UTC unless set. */
  timeZone?: string;
  /** When a run is due and the last has not ended: start none (the default), wait for it, cancel it, or run both. */
  overlap?: Overlap;
}

/** Kept in the schedule's memo, because the server turns a cron expression into a form that nobody wrote. */
export type Timing = {
  cron?: string;
  /** In milliseconds. */
  every?: number;
  timeZone?: string;
  overlap: Overlap;
};

export const OVERLAPS: Record<Overlap, ScheduleOverlapPolicy> = {
  skip: 'SKIP',
  queue: 'BUFFER_ALL',
  interrupt: 'CANCEL_OTHER',
  allow: 'ALLOW_ALL',
};

export const TIMING_RULES: Record<keyof TimingOptions, Rule> = {
  cron: TEXT,
  every: [
    (value) => toMilliseconds(value) > 0 && toMilliseconds(value) % 1000 === 0,
    'a duration in whole seconds, such as "30s" or "1d"',
  ],
  timeZone: [(value) => typeof value === 'string' && zoneNamed(value) !== undefined, 'a name such as "Europe/Berlin"'],
  overlap: [(value) => Object.hasOwn(OVERLAPS, String(value)), '"skip", "queue", "interrupt" or "allow"'],
};

export function toTiming({ cron, every, timeZone, overlap = 'skip' }: TimingOptions): Timing {
  if (cron !== undefined && every === undefined)
    return { cron: cron.trim().replace(/\s+/g, ' '), timeZone: zoneNamed(timeZone ?? 'UTC'), overlap };
  if (cron === undefined && every !== undefined && timeZone === undefined)
    return { every: toMilliseconds(every), overlap };
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    cron === undefined && every !== undefined
      ? 'An interval has no time zone. For a local time of day, use "cron" with "timeZone".'
      : 'A schedule needs either "cron", such as "0 9 * * *", or "every", such as "1h", and not both.',
  );
}

export function toSpec({ cron, every = 0, timeZone }: Timing): ScheduleSpec {
  return cron === undefined ? { intervals: [{ every }] } : { cronExpressions: [cron], timezone: timeZone };
}

/** The server minds letter case. `Intl` mends that, but also swaps some names for old ones that a server may lack. */
function zoneNamed(name: string): string | undefined {
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions();
    return timeZone.toLowerCase() === name.toLowerCase() ? timeZone : name;
  } catch {
    return undefined;
  }
}
