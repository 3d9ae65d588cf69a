import { deepWellFormed, startOf, truncate } from '../text.ts';
import {
  copyError,
  type ErrorSite,
  LINEAGE,
  messageOf,
  PerdureError,
  type PerdureErrorOptions,
  siteOf,
} from './perdure-error.ts';
import { redactFields, redactText } from './redact.ts';

/** An error as plain JSON with its secrets hidden, for its trip from a node through history to a client. */
export interface ErrorData extends Omit<PerdureErrorOptions, 'cause'> {
  name: string;
  message: string;
  /** A `PerdureError` has this and `retryable`. */
  code?: string;
  /** For a subclass of `PerdureError`, the names of its classes. */
  classes?: string[];
  /** Its other properties. Of an error that is not ours only the simple ones, since the rest may be a whole request. */
  fields?: Record<string, unknown>;
  stack?: string;
  cause?: ErrorData;
}

const MAX_TEXT = 4000;
const MAX_CAUSES = 5;
const FIELD_ROOM = 1000;
const BUILT_IN: Record<string, ErrorConstructor> = { TypeError, RangeError, SyntaxError, ReferenceError, URIError };

export function errorToData(thrown: unknown, depth = 0): ErrorData {
  const message = clip(messageOf(thrown));
  if (!(thrown instanceof Error)) return { name: 'Error', message };
  let data: ErrorData;
  if (thrown instanceof PerdureError) {
    const { name, code, kind, retryable, retryAfter, status, context } = thrown;
    data = {
      name,
      message,
      code,
      kind,
      retryable,
      retryAfter,
      status,
      context,
      ...siteOf(thrown),
      classes: classesOf(thrown),
    };
  } else data = { name: thrown.name, message, stack: thrown.stack && clip(thrown.stack) };

  const extra = Object.entries(thrown).filter(
    ([key, value]) =>
      !(key in data) && !['cause', 'stack'].includes(key) && (data.code !== undefined || typeof value !== 'object'),
  );
  if (extra.length > 0) data.fields = redactFields(Object.fromEntries(extra), FIELD_ROOM);
  data = deepWellFormed(data);
  if (thrown.cause !== undefined && depth < MAX_CAUSES) data.cause = errorToData(thrown.cause, depth + 1);
  return data;
}

export function errorFromData(data: ErrorData): PerdureError {
  const cause = data.cause && causeFromData(data.cause);
  const error = new PerdureError(data.code ?? 'NODE_FAILED', data.message, { ...data, context: undefined, cause });
  Object.defineProperty(error, LINEAGE, { value: data.classes ?? [] });
  return Object.assign(error, data.fields, { name: data.name }, data.context && { context: data.context });
}

/** The messages of an error's causes, outermost first and with secrets hidden, but for those that are said already. */
export function causesOf(error: unknown): string[] {
  const said: string[] = [];
  for (let data: ErrorData | undefined = errorToData(error); data; data = data.cause) {
    const { message } = data;
    if (said.length === 0 || !said.some((earlier) => earlier.includes(message))) said.push(message);
  }
  return said.slice(1);
}

/** The same error with more of its site filled in. What it already knows is kept, being closer to the fault. */
export function locate(error: PerdureError, site: ErrorSite): PerdureError {
  const elsewhere = error.graph !== undefined && error.graph !== site.graph;
  return copyError(error, { ...siteOf(elsewhere ? { tenantId: site.tenantId } : site), ...siteOf(error) });
}

function causeFromData(data: ErrorData): Error {
  if (data.code !== undefined) return errorFromData(data);
  const Class = (Object.hasOwn(BUILT_IN, data.name) && BUILT_IN[data.name]) || Error;
  const error = new Class(data.message, data.cause && { cause: causeFromData(data.cause) });
  return Object.assign(error, data.fields, { name: data.name, stack: data.stack });
}

function classesOf(error: PerdureError): string[] | undefined {
  const names = LINEAGE in error ? [...(error[LINEAGE] as string[])] : [];
  for (
    let link = Object.getPrototypeOf(error);
    link && link.constructor.name !== 'PerdureError';
    link = Object.getPrototypeOf(link)
  ) {
    names.push(link.constructor.name);
  }
  return names.length > 0 ? names : undefined;
}

function clip(text: string): string {
  return truncate(redactText(startOf(text, 2 * MAX_TEXT)), MAX_TEXT);
}
