import { TAG, type WireObject, wireEquals } from '../../../base/values/wire.ts';

/** The update that gives `keys` the values that they have in `after`. It goes around the reducers, so nothing doubles. */
export function updateBetween(before: WireObject, after: WireObject, keys: readonly string[]): WireObject {
  const changed = keys.filter((key) => !wireEquals(before[key], after[key]));
  return Object.fromEntries(
    changed.map((key) => {
      const value = after[key];
      return [key, value === undefined ? { [TAG]: 'remove', value: [] } : { [TAG]: 'overwrite', value }];
    }),
  );
}
