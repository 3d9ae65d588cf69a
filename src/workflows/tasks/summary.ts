import { isWireObject, tagOf, type Wire } from '../../base/values/wire.ts';
import type { Task } from '../../core/machine/task.ts';
import { plain } from '../status/plain.ts';

const MAX_VALUE = 30;
const MAX_FIELDS = 3;

/** What the timeline shows beside an activity's type: what the name lacks, such as `#3 page=3`. */
export function summaryOf({ send, input }: Task, action: string | undefined): string | undefined {
  const fields = isWireObject(input) && !tagOf(input) ? Object.entries(input) : [['', input] as const];
  const shown = fields.filter(([key, value]) => isShort(value) && key.length <= MAX_VALUE).slice(0, MAX_FIELDS);
  const words =
    send === undefined
      ? []
      : [`#${send + 1}`, ...shown.map(([key, value]) => plain(key ? `${key}=${value}` : `${value}`))];
  return [action, ...words].filter(Boolean).join(' ') || undefined;
}

function isShort(value: Wire | undefined): boolean {
  return typeof value === 'number' || (typeof value === 'string' && value.length <= MAX_VALUE);
}
