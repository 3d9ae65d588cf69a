import { PerdureError } from '../../../base/errors/perdure-error.ts';

/** An environment variable's value. Space around it is dropped, such as the CR of an env file, and an empty one is unset. */
export function variable(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** @param parse Gives `undefined` to refuse. The error never quotes the value, which may hold a secret. */
export function parsedVariable<T>(
  name: string,
  expected: string,
  parse: (text: string) => T | undefined,
): T | undefined {
  const text = variable(name);
  const value = text === undefined ? undefined : parse(text);
  if (text === undefined || value !== undefined) return value;
  throw new PerdureError('INVALID_CONFIGURATION', `${name} must be ${expected}.`);
}

/** `fetch` would quote a key that is no valid header in its error. */
export function keyVariable(name: string): string | undefined {
  return parsedVariable(name, 'one line of plain ASCII', (text) => (/^[ -~]+$/.test(text) ? text : undefined));
}

/** A base URL. One with no path gets `/v1`. */
export function urlVariable(name: string, complete: (text: string) => string = String): string | undefined {
  const expected = 'an http or https URL with no password or query in it, such as http://127.0.0.1:8000/v1';
  return parsedVariable(name, expected, (text) => {
    if (!URL.canParse(complete(text))) return undefined;
    const { protocol, username, password, search, origin, pathname } = new URL(complete(text));
    if (!/^https?:$/.test(protocol) || username || password || search) return undefined;
    return origin + (pathname.replace(/(\/chat\/completions)?\/*$/, '') || '/v1');
  });
}
