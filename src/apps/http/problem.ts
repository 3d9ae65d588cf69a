import { STATUS_CODES } from 'node:http';
import type { z } from 'zod';
import type { ErrorKind } from '../../base/errors/codes.ts';
import { formatPath, type Path } from '../../base/errors/path.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { redactText } from '../../base/errors/redact.ts';
import { startOf, wellFormedJson } from '../../base/text.ts';
import { grpcCode } from '../../client/internal.ts';
import type { problemSchema } from './schemas/errors.ts';

type Problem = z.output<typeof problemSchema>;

const BY_STATUS: Record<number, readonly string[]> = {
  400: ['INVALID_REQUEST'],
  401: ['UNAUTHENTICATED'],
  404: [
    'NOT_FOUND',
    'GRAPH_NOT_FOUND',
    'RUN_NOT_FOUND',
    'THREAD_NOT_FOUND',
    'CHECKPOINT_NOT_FOUND',
    'SCHEDULE_NOT_FOUND',
    'SIGNAL_NOT_FOUND',
  ],
  405: ['METHOD_NOT_ALLOWED'],
  409: [
    'IDEMPOTENCY_CONFLICT',
    'RUN_ID_TAKEN',
    'SCHEDULE_ID_TAKEN',
    'NOT_DELETABLE',
    'NOT_RESUMABLE',
    'STATE_MISMATCH',
  ],
  410: ['HISTORY_EXPIRED'],
  413: ['PAYLOAD_TOO_LARGE'],
  415: ['UNSUPPORTED_MEDIA_TYPE'],
  422: ['INVALID_CONFIGURATION', 'UNKNOWN_TARGET'],
  429: ['RATE_LIMITED'],
  503: ['NOT_SERVED'],
  504: ['STILL_PENDING'],
};

/** For every other code, the user's own too. */
const BY_KIND: Partial<Record<ErrorKind, number>> = {
  authentication: 403,
  message: 409,
  validation: 422,
  'rate-limit': 429,
  network: 503,
  timeout: 504,
};

const MOST_ISSUES = 20;

function statusOf({ code, kind }: PerdureError): number {
  return Number(Object.entries(BY_STATUS).find(([, codes]) => codes.includes(code))?.[0] ?? BY_KIND[kind] ?? 500);
}

/** A fault of the server's own goes to its log, since the message may name its addresses and files. */
export function toProblem(thrown: unknown, request?: Request): Problem {
  const error = thrown instanceof PerdureError ? thrown : new PerdureError('UNEXPECTED', messageOf(thrown));
  const [status, { code, path }] = [statusOf(error), error];
  const problem = { type: 'about:blank', title: STATUS_CODES[status] ?? '', status, code };
  // An error from Temporal names the cluster's address, so it goes to the log as well.
  if ((status < 500 && grpcCode(error) === undefined) || code === 'STILL_PENDING')
    return { ...problem, detail: redactText(error.message), path, issues: (error as Partial<Problem>).issues };
  const account = error !== thrown && thrown instanceof Error ? (thrown.stack ?? error.message) : error.message;
  const asked = request ? ` (${request.method} ${new URL(request.url).pathname})` : '';
  console.error(`A request to the HTTP API failed with ${code}${asked}: ${redactText(account)}`);
  return { ...problem, detail: 'The server could not do this. Its log says why.' };
}

export function problemResponse(thrown: unknown, extra: Record<string, string> = {}, request?: Request): Response {
  const problem = toProblem(thrown, request);
  const { status } = problem;
  const headers = new Headers({ 'content-type': 'application/problem+json', ...extra });
  if (status === 401) headers.set('www-authenticate', 'Bearer');
  if (status === 429 || status === 503)
    headers.set('retry-after', String(Math.ceil(((thrown as PerdureError).retryAfter ?? 1000) / 1000)));
  return new Response(wellFormedJson(JSON.stringify(problem)), { status, headers });
}

/** The refusal of a value, with the path of each issue. */
export function invalid(
  code: string,
  subject: string,
  found: readonly z.core.$ZodIssue[],
  root: Path = [],
): PerdureError {
  const issues = found
    .flatMap((issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => ({ path: [...issue.path, startOf(key, 100)], message: 'is not a known key' }))
        : issue,
    )
    .slice(0, MOST_ISSUES)
    .map(({ path, message }) => ({
      path: formatPath([...root, ...path]),
      message: redactText(message.replace(/^Invalid input: /, '')),
    }));
  const list = issues.slice(0, 5).map(({ path, message }) => (path ? `${path}: ${message}` : message));
  const message = `${subject} is not valid: ${list.join('; ')}${issues.length > list.length ? '; and more' : ''}.`;
  return Object.assign(new PerdureError(code, message, { path: issues[0]?.path }), { issues });
}
