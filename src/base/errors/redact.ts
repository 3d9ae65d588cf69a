import { startOf, truncate, wellFormed } from '../text.ts';

const HIDDEN = '[redacted]';
const SECRET_NAME =
  'password|passwd|secret|token(?!s)|api.?key|access.?key|private.?key|authorization|cookie|credential';
const SECRET_KEY = new RegExp(SECRET_NAME, 'i');

const SECRETS_IN_TEXT: readonly (readonly [RegExp, string])[] = [
  [/(:\/\/[^\s/:@]{0,200}:)[^\s/]{1,200}@/g, `$1${HIDDEN}@`],
  [/\b(Bearer|Basic) (?=[\w.~+/=-]{0,40}[\d=])[\w.~+/=-]{8,}/g, `$1 ${HIDDEN}`],
  [/\b(?:sk-|[sr]k_(?:live|test)_|gh[pousr]_|xox[abp]-|AKIA|AIza)[\w-]{12,}/g, HIDDEN],
  [/\beyJ[\w-]{8,2000}\.[\w-]{8,}\.[\w-]+/g, HIDDEN],
  [new RegExp(`((?:${SECRET_NAME}|[?&]key|[?&]sig(?:nature)?)=)[^\\s&"']+`, 'gi'), `$1${HIDDEN}`],
  [new RegExp(`((?:${SECRET_NAME})" ?: ?")[^"]+`, 'gi'), `$1${HIDDEN}`],
];

/**
 * Hides what looks like a secret: a URL's password, a bearer token, a provider's key, `password=…`. All text that
 * goes to a log, a span or a failure comes through here, so this also makes it well-formed.
 */
export function redactText(text: string): string {
  return SECRETS_IN_TEXT.reduce(
    (result, [pattern, replacement]) => result.replace(pattern, replacement),
    wellFormed(text),
  );
}

/**
 * Fields as plain JSON of about `room` characters at most, with secrets hidden by their keys and by their looks. It
 * never throws, and what does not fit is marked as cut.
 */
export function redactFields(fields: object, room: number): Record<string, unknown> {
  let left = room;

  function clean(value: unknown, depth: number): unknown {
    left -= 4;
    if (typeof value === 'string' || typeof value === 'bigint' || value instanceof Error) {
      // Cut after hiding, so that half a secret cannot slip past its pattern.
      const whole = redactText(startOf(value instanceof Error ? value.message : String(value), room + 4000));
      const most = Math.max(20, Math.floor(left / 2));
      left -= Math.min(most, whole.length);
      return truncate(whole, most);
    }
    if (typeof value === 'function' || typeof value === 'symbol') return `[${typeof value}]`;
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Date) return value.toJSON();
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if (depth > 5) return '…';
    const isList = Array.isArray(value) || value instanceof Set;
    const entries: [string, unknown][] = [];
    for (const [key, field] of value instanceof Map || isList ? value.entries() : Object.entries(value)) {
      if (left <= 0) {
        entries.push(['…', '…']);
        break;
      }
      const name = isList ? '' : wellFormed(startOf(String(key), 100));
      left -= name.length;
      if (field !== undefined) entries.push([name, SECRET_KEY.test(name) ? HIDDEN : clean(field, depth + 1)]);
    }
    return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  }

  return clean({ ...fields }, 0) as Record<string, unknown>;
}
