import { existsSync } from 'node:fs';
import { PerdureError } from '../../errors/perdure-error.ts';
import { isPlain } from '../../values/encode.ts';
import { isJson, parseJson } from './parse-json.ts';
import { readStdin, readTextFile } from './read-text.ts';

/** The object that a flag such as `--input` gives: as JSON text, as `@file`, or as `-` for standard input. */
export async function readJson(flag: string, given: string | undefined): Promise<Record<string, unknown> | undefined> {
  if (given === undefined) return undefined;
  if (!namesSource(given) && !isJson(given) && existsSync(given)) {
    throw new PerdureError('USAGE', `${flag} takes JSON. To read it from that file, write @${given}`);
  }
  const value = namesSource(given) ? await readSource(given) : parseJson(given, flag);
  if (isPlain(value)) return value;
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
