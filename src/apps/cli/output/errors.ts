import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { causesOf } from '../../../base/errors/error-data.ts';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import type { CommonFlags } from '../options.ts';
import { toJson } from './json.ts';
import { note, print } from './streams.ts';

const OWN_CODE = fileURLToPath(new URL('../../..', import.meta.url));

export function printError(thrown: unknown, { json }: CommonFlags): void {
  const error =
    thrown instanceof PerdureError ? thrown : new PerdureError('UNEXPECTED', messageOf(thrown), { cause: thrown });
  if (json) print(toJson({ error }, 0));
  else note(`error: ${describeError(error)}`);
}

/** The message, its causes, and the place in the user's own code where it was thrown, if it was. */
export function describeError(error: Error): string {
  const place = placeOf(error.cause);
  // Perdure's other errors say all that helps of their causes.
  const causes = place || (error instanceof PerdureError && error.node !== undefined) ? causesOf(error) : [];
  const lines = [...causes.map((cause) => `caused by: ${cause}`), ...(place ? [`at ${place}`] : [])];
  if (lines.length > 0) return [error.message, ...lines].join('\n  ');
  // The client's messages suggest its methods. These are replaced by the matching commands.
  return error.cause ? error.message : error.message.replace(/(?<= )(resume|fork|checkpoints)\(\)/g, '"perdure $1"');
}

function placeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  for (const [, location = '', line] of (error.stack ?? '').matchAll(
    /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/gm,
  )) {
    const file = URL.canParse(location) && location.startsWith('file:///') ? fileURLToPath(location) : location;
    if (!isAbsolute(file) || file.startsWith(OWN_CODE) || /[\\/]node_modules[\\/]/.test(file)) continue;
    const near = relative(process.cwd(), file);
    return `${near.startsWith('..') ? file : near}:${line}`;
  }
  return placeOf(error.cause);
}
