import { type ErrorSite, messageOf, PerdureError, siteOf } from './perdure-error.ts';

/** An error as plain JSON, for its trip from a node through history to a client. */
export interface ErrorData extends ErrorSite {
  name: string;
  message: string;
  /** Set for a `PerdureError` only. */
  retryable?: boolean;
  code?: string;
  stack?: string;
  cause?: ErrorData;
}

const MAX_TEXT = 4000;
const MAX_CAUSES = 5;

export function errorToData(thrown: unknown, depth = 0): ErrorData {
  const data: ErrorData = { name: 'Error', message: clip(messageOf(thrown)) };
  if (!(thrown instanceof Error)) return data;
  data.name = thrown.name;
  if ('code' in thrown && typeof thrown.code === 'string') data.code = thrown.code;
  if (thrown instanceof PerdureError) Object.assign(data, siteOf(thrown), { retryable: thrown.retryable });
  else if (thrown.stack) data.stack = clip(thrown.stack);
  if (thrown.cause !== undefined && depth < MAX_CAUSES) data.cause = errorToData(thrown.cause, depth + 1);
  return data;
}

export function errorFromData(data: ErrorData): PerdureError {
  return new PerdureError(data.code ?? 'NODE_FAILED', data.message, {
    ...siteOf(data),
    retryable: data.retryable,
    cause: data.cause && causeFromData(data.cause),
  });
}

/** The same error with more of its site filled in. What it already knows is kept, being closer to the fault. */
export function locate(error: PerdureError, site: ErrorSite): PerdureError {
  return Object.assign(error, { ...siteOf(site), ...siteOf(error) });
}

function causeFromData(data: ErrorData): Error {
  if (data.retryable !== undefined) return errorFromData(data);
  const error = new Error(data.message, data.cause && { cause: causeFromData(data.cause) });
  return Object.assign(error, { name: data.name, stack: data.stack }, data.code && { code: data.code });
}

function clip(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text;
}
