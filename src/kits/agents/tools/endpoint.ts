import type { Rule } from '../../../base/option-rules.ts';
import { isJsonObject } from '../json.ts';

// `fetch` quotes a URL or a header that it refuses, so they are checked first, by rules that do not.

export const URL_RULE: Rule = [
  (value) => {
    const url = URL.canParse(String(value)) ? new URL(String(value)) : undefined;
    return url !== undefined && /^https?:$/.test(url.protocol) && !url.username && !url.password;
  },
  'an http or https URL, with any password in "headers" instead',
];

export const HEADERS: Rule = [
  (headers) =>
    isJsonObject(headers) &&
    !(headers instanceof Headers) &&
    Object.entries(headers).every(
      ([name, value]) =>
        /^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof value === 'string' && /^[\t -~]*$/.test(value.trim()),
    ),
  'a plain object of header names, each with one line of ASCII text (is a variable not set?)',
];

const SECRET_NAME = /key|token|secret|passw|auth|cookie|credential/i;

/** Gives a function that hides the settings' values in a text, such as a server's error that repeats them. */
export function hider(settings: readonly [name: string, value: string][], only?: 'secrets'): (text: string) => string {
  const values = settings
    .filter(([name]) => !only || SECRET_NAME.test(name))
    .flatMap(([, value]) => [value.trim(), value.trim().replace(/^(Bearer|Basic|Token) +/i, '')])
    .filter((value) => value.length >= (only ? 8 : 4))
    .flatMap((value) => [value, JSON.stringify(value).slice(1, -1), encodeURIComponent(value)])
    .sort((a, b) => b.length - a.length);
  return (text) => values.reduce((result, value) => result.replaceAll(value, '[redacted]'), text);
}
