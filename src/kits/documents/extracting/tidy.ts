import { isJsonObject } from '../../agents/json.ts';
import type { Outline } from '../outline.ts';

/** A value with nothing blank or unasked for in it, and with numbers and text as the schema wants them. */
export function tidy(value: unknown, outline: Outline): unknown {
  if (Array.isArray(value)) return value.flatMap((item, index) => [tidy(item, outline.child(index))].filter(isGiven));
  if (isJsonObject(value)) {
    const { keys } = outline;
    const entries = (keys.length > 0 ? keys.filter((key) => Object.hasOwn(value, key)) : Object.keys(value))
      .map((key) => [key, tidy(value[key], outline.child(key))] as const)
      .filter(([, field]) => isGiven(field));
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }
  if (typeof value === 'number') return outline.takes('string') && !outline.takes('number') ? String(value) : value;
  if (typeof value !== 'string') return value ?? undefined;
  const text = value.trim();
  const isNumber = outline.takes('number') && !outline.takes('string') && /^-?\d{1,15}(\.\d+)?$/.test(text);
  return isNumber ? Number(text) : text || undefined;
}

export function tidyObject(value: unknown, outline: Outline): Record<string, unknown> {
  const tidied = tidy(value, outline);
  return isJsonObject(tidied) ? tidied : {};
}

/** Puts `null` back wherever the schema requires a key and lets it be null. */
export function withNulls(value: unknown, outline: Outline): unknown {
  if (Array.isArray(value)) return value.map((item, index) => withNulls(item, outline.child(index)));
  if (!isJsonObject(value)) return value;
  const nullable = outline.all('required').filter((key) => outline.child(String(key)).takes('null'));
  return Object.fromEntries([
    ...nullable.map((key) => [key, null]),
    ...Object.entries(value).map(([key, field]) => [key, withNulls(field, outline.child(key))]),
  ]);
}

function isGiven(value: unknown): boolean {
  return value !== undefined;
}
