import type { Change } from './change.ts';
import { isWireObject, setKey, type Wire, type WireObject, wireEquals } from './wire.ts';

/** A small change that turns `before` into `after`, or nothing when they are equal. */
export function diff(before: Wire | undefined, after: Wire | undefined): Change | undefined {
  if (before === after) return undefined;
  if (after === undefined) return { unset: true };
  if (typeof before === 'string' && typeof after === 'string' && before && after.startsWith(before)) {
    return { append: after.slice(before.length) };
  }
  if (Array.isArray(before) && Array.isArray(after)) return diffLists(before, after);
  if (isWireObject(before) && isWireObject(after)) {
    if (!keepsOrder(before, after)) return { set: after };
    const fields = diffFields(before, after);
    return Object.keys(fields).length > 0 ? { fields } : undefined;
  }
  return { set: after };
}

export function diffFields(before: WireObject, after: WireObject): Record<string, Change> {
  const fields: Record<string, Change> = {};
  for (const key of new Set([...Object.keys(after), ...Object.keys(before)])) {
    const change = diff(own(before, key), own(after, key));
    if (change) setKey(fields, key, change);
  }
  return fields;
}

/** Patching keeps old keys where they were and puts new ones last; a reducer that sorts its keys needs more. */
function keepsOrder(before: WireObject, after: WireObject): boolean {
  const keys = Object.keys(after);
  return Object.keys({ ...before, ...after })
    .filter((key) => Object.hasOwn(after, key))
    .every((key, index) => key === keys[index]);
}

function own(record: WireObject, key: string): Wire | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

function diffLists(before: Wire[], after: Wire[]): Change | undefined {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && wireEquals(before[head], after[head])) head++;
  if (head === before.length) return head === after.length ? undefined : { append: after.slice(head) };

  let tail = 0;
  while (tail < shorter - head && wireEquals(before.at(-1 - tail), after.at(-1 - tail))) tail++;
  const items = after.slice(head, after.length - tail);

  // A sliding window drops old items and adds new ones, which one splice would take for a whole new list.
  const kept = before.findIndex((item, index) => index > head && wireEquals(item, after[head]));
  const overlap = before.length - kept;
  if (kept > 0 && overlap > tail && before.slice(kept).every((item, i) => wireEquals(item, after[head + i]))) {
    return { all: [{ splice: [head, kept - head], items: [] }, { append: after.slice(head + overlap) }] };
  }
  return { splice: [head, before.length - head - tail], items };
}
