import type { ErrorKind } from './codes.ts';
import type { PerdureErrorOptions } from './perdure-error.ts';

const NETWORK_CODE = /^(ECONN(REFUSED|RESET|ABORTED)|ENOTFOUND|EAI_AGAIN|EPIPE|E(HOST|NET)UNREACH|UND_ERR_SOCKET)$/;
const TIMEOUT_CODE = /^(ETIMEDOUT|UND_ERR_\w+_TIMEOUT)$/;
const NUMBER = /^\d+(\.\d+)?$/;
const STATUS_KINDS: Record<number, ErrorKind> = {
  401: 'authentication',
  403: 'authentication',
  408: 'timeout',
  429: 'rate-limit',
  504: 'timeout',
};

type Fields = Record<string, unknown>;

/** What can be told of another library's error, from the fields that HTTP clients and Node commonly give it or a cause. */
export function classify(thrown: unknown): Pick<PerdureErrorOptions, 'kind' | 'status' | 'retryAfter'> {
  let error = thrown;
  for (let depth = 0; depth < 5 && typeof error === 'object' && error !== null; depth++) {
    const { code, name, cause, response, ...own } = {
      ...error,
      name: (error as Error).name,
      cause: (error as Error).cause,
    } as Fields;
    const reply = (response ?? {}) as Fields;
    const status = [own.status, own.statusCode, reply.status].find(
      (n): n is number => typeof n === 'number' && n >= 400 && n < 600,
    );
    if (status) {
      const kind = STATUS_KINDS[status] ?? (status >= 500 ? 'network' : 'unknown');
      return { kind, status, retryAfter: retryAfterOf(own.responseHeaders ?? own.headers ?? reply.headers) };
    }
    if (NETWORK_CODE.test(String(code))) return { kind: 'network' };
    if (TIMEOUT_CODE.test(String(code)) || name === 'TimeoutError') return { kind: 'timeout' };
    if (name === 'ZodError') return { kind: 'validation' };
    error = cause;
  }
  return {};
}

/** `Retry-After` is a number of seconds or a date. OpenAI and Azure send a more exact one in milliseconds. */
function retryAfterOf(headers: unknown): number | undefined {
  if (typeof headers !== 'object' || headers === null) return undefined;
  const header = (wanted: string): string =>
    String(
      'get' in headers && typeof headers.get === 'function'
        ? headers.get(wanted)
        : Object.entries(headers).find(([name]) => name.toLowerCase() === wanted)?.[1],
    );
  const [exact, text] = [header('retry-after-ms'), header('retry-after')];
  const wait = NUMBER.test(exact)
    ? Number(exact)
    : NUMBER.test(text)
      ? Number(text) * 1000
      : Date.parse(text) - Date.now();
  return wait > 0 ? wait : undefined;
}
