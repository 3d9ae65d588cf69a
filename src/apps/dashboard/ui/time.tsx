import type { VNode } from 'preact';
import { createStore } from '../api/store.ts';

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

const relative = new Intl.RelativeTimeFormat('en');
const absolute = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const tick = createStore(0);
setInterval(() => tick.set(tick.get() + 1), 20_000);

export function formatMoment(iso: string): string {
  const date = new Date(iso);
  return Number.isNaN(date.getTime()) ? 'Not a date' : absolute.format(date);
}

export function formatDuration(from: string, to: string): string {
  const ms = Date.parse(to) - Date.parse(from);
  if (ms < 1000) return `${ms} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)} s`;
  const [unit, size] = UNITS.find(([, size]) => ms >= 2 * size) ?? UNITS[2];
  return `${Math.round(ms / size)} ${{ day: 'days', hour: 'h', minute: 'min' }[unit]}`;
}

/** "5 minutes ago" or "in 2 days", kept up to date. */
export function Time({ at }: { at: string }): VNode {
  tick.use();
  const ms = Date.parse(at) - Date.now();
  const [unit, size] = UNITS.find(([, size]) => Math.abs(ms) >= size) ?? [];
  const near = ms > 5000 ? 'in under a minute' : 'just now';
  return (
    <time dateTime={at} title={formatMoment(at)}>
      {unit && size ? relative.format(Math.round(ms / size), unit) : near}
    </time>
  );
}
