import type { Schedule } from '../../../client/internal.ts';
import { formatTime, table } from './text.ts';

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000 });

export function describeSchedules(schedules: readonly Schedule[]): string {
  const rows = schedules.map(({ id, graph, cron, every = 0, timeZone, paused, nextRunAt }) => [
    id,
    graph,
    cron === undefined ? `every ${exactly(every)}` : `${cron} (${timeZone})`,
    nextRunAt ? formatTime(nextRunAt) : paused ? 'paused' : 'never',
  ]);
  return rows.length > 0 ? table([['ID', 'GRAPH', 'WHEN', 'NEXT'], ...rows]) : 'No schedules.';
}

function exactly(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, one]) => milliseconds % one === 0) ?? ['s', 1000];
  return `${milliseconds / size}${unit}`;
}
