import {
  type BlobRef,
  isBlobRef,
  isWireObject,
  setKey,
  TAG,
  tagOf,
  type Wire,
  type WireObject,
  wireEquals,
} from './wire.ts';

/** What happens to one value. History holds these, and not the values that result. */
export type Change =
  | { set: Wire }
  | { unset: true }
  | { add: number }
  /** With a `key`, an item takes the place of the one that has the same value in that field. */
  | { append: Wire[] | string; key?: string }
  /** Takes every equal item out of a list, or with a `key`, every item that has one of these values there. */
  | { remove: Wire[]; key?: string }
  | { splice: [start: number, count: number]; items: Wire[] }
  | { merge: WireObject }
  /** Takes keys out of an object. */
  | { drop: string[] }
  | { fields: { [key: string]: Change } }
  | { all: Change[] }
  | BlobRef;

/** Changes that wait to be applied, because they or the value under them are in the blob store. */
export type Patched = { [TAG]: 'patched'; base?: Wire; changes: Change[] };

export function isPatched(value: unknown): value is Patched {
  return tagOf(value) === 'patched';
}

/** True for a change whose result does not depend on the value before it. */
export function replaces(change: object): change is { set: Wire } | { unset: true } {
  return 'set' in change || 'unset' in change;
}

/** Changes as one flat list. */
export function flatten(changes: readonly Change[]): Change[] {
  return changes.flatMap((change) => ('all' in change ? flatten(change.all) : change));
}

/**
 * The value after the changes. The value given is not altered, and is copied once however many changes there are.
 * No blob is opened: what cannot be worked out comes back as {@link Patched}.
 */
export function applyChanges(value: Wire | undefined, changes: readonly Change[]): Wire | undefined {
  const flat = flatten(changes);
  const reset = flat.findLast(replaces);
  let result = reset ? ('set' in reset ? reset.set : undefined) : value;
  const rest = reset ? flat.slice(flat.lastIndexOf(reset) + 1) : flat;
  if (rest.length === 0) return result;
  if (isPatched(result)) return { ...result, changes: result.changes.concat(rest) };
  if (isBlobRef(result) || rest.some(isBlobRef)) {
    return { [TAG]: 'patched', ...(result !== undefined && { base: result }), changes: rest };
  }
  if (typeof result === 'object' && result !== null) result = Array.isArray(result) ? [...result] : { ...result };
  for (const change of rest) result = applyInPlace(result, change);
  return result;
}

/** A record with changes applied to some of its keys. */
export function applyFields(record: WireObject, fields: Readonly<Record<string, Change>>): WireObject {
  return applyInPlace({ ...record }, { fields }) as WireObject;
}

function applyInPlace(value: Wire | undefined, change: Change): Wire | undefined {
  if ('add' in change) return ((value as number | undefined) ?? 0) + change.add;
  if ('append' in change) {
    if (typeof change.append === 'string') return `${value ?? ''}${change.append}`;
    const list = (value as Wire[] | undefined) ?? [];
    if (change.key !== undefined) return upsert(list, change.append, change.key);
    for (const item of change.append) list.push(item);
    return list;
  }
  if ('remove' in change || 'splice' in change) {
    const list = (value as Wire[] | undefined) ?? [];
    if ('remove' in change)
      return list.filter((item) => !change.remove.some((other) => wireEquals(identity(item, change.key), other)));
    const [start, count] = change.splice;
    return list.slice(0, start).concat(change.items, list.slice(start + count));
  }
  const record = (value as WireObject | undefined) ?? {};
  if ('merge' in change) for (const [key, field] of Object.entries(change.merge)) setKey(record, key, field);
  if ('drop' in change) for (const key of change.drop) delete record[key];
  if ('fields' in change) {
    for (const [key, inner] of Object.entries(change.fields)) {
      const field = applyChanges(Object.hasOwn(record, key) ? record[key] : undefined, [inner]);
      if (field === undefined) delete record[key];
      else setKey(record, key, field);
    }
  }
  return record;
}

function identity(item: Wire, key: string | undefined): Wire | undefined {
  if (key === undefined) return item;
  return isWireObject(item) ? item[key] : undefined;
}

/** An item with no text or number in its key field is simply added. */
function upsert(list: Wire[], items: readonly Wire[], key: string): Wire[] {
  const places = new Map(list.map((item, index) => [identity(item, key), index]));
  for (const item of items) {
    const id = identity(item, key);
    const place = (typeof id === 'string' || typeof id === 'number' ? places.get(id) : undefined) ?? list.length;
    places.set(id, place);
    list[place] = item;
  }
  return list;
}
