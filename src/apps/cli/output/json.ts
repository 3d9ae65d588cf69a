import { errorToData } from '../../../base/errors/error-data.ts';
import { wellFormedJson } from '../../../base/text.ts';
import { encode, isPlain } from '../../../base/values/encode.ts';

/** The keys under which Perdure's own records hold a graph's values. */
const VALUE_KEYS = new Set(['answer', 'data', 'output', 'result', 'value', 'writes']);

/** A graph's value in the form that history holds, which loses nothing and which `readJson` takes back. */
export function valueToJson(value: unknown, spaces: number = 2): string {
  return JSON.stringify(encode(value ?? null, 'INVALID_INPUT'), null, spaces);
}

/** A record of Perdure's, such as a report: times in ISO 8601, errors as objects, a graph's values as above. */
export function toJson(record: unknown, spaces: number = 2): string {
  return wellFormedJson(JSON.stringify(plain(record), null, spaces));
}

function plain(item: unknown): unknown {
  if (item instanceof Error) return errorToData(item);
  if (Array.isArray(item)) return item.map(plain);
  if (!isPlain(item)) return item;
  const fields = Object.entries(item).filter(([, field]) => field !== undefined);
  return Object.fromEntries(
    fields.map(([key, field]) => [key, VALUE_KEYS.has(key) ? encode(field, 'INVALID_INPUT') : plain(field)]),
  );
}
