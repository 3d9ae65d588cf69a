import { existsSync } from 'node:fs';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { isPlain } from '../../../base/values/encode.ts';
import { isJson, parseJson } from './parse-json.ts';
import { readStdin, readTextFile } from './read-text.ts';

/** The value that a flag such as `--input` gives: as JSON text, as `@file`, or as `-` for standard input. */
export async function readValue(flag: string, given: string): Promise<unknown> {
  if (!namesSource(given) && !isJson(given) && existsSync(given)) {
    throw new PerdureError('USAGE', `${flag} takes JSON. To read it from that file, write @${given}`);
  }
  return namesSource(given) ? readSource(given) : parseJson(given, flag);
}

/** The same, for a flag that takes only an object. */
export async function readJson(flag: string, given: string | undefined): Promise<Record<string, unknown> | undefined> {
  const value = given === undefined ? undefined : await readValue(flag, given);
  if (value === undefined || isPlain(value)) return value;
  throw new PerdureError('USAGE', `${flag} must be a JSON object, such as {"key": "value"}.`);
}

export function namesSource(given: string): boolean {
  return given === '-' || given.startsWith('@');
}

/** The JSON in `@file`, or on standard input for `-`. */
export async function readSource(given: string): Promise<unknown> {
  if (given === '-') return parseJson(await readStdin(), 'Standard input');
  return parseJson(await readTextFile(given.slice(1)), given.slice(1));
}
