import { apiKey } from './api-key.ts';
import type { Problem } from './shapes.ts';
import { createStore } from './store.ts';

/** A request that failed. Its `status` is 0 when no server answered. */
export class ApiError extends Error {
  readonly status: number;
  readonly code: string | undefined;
  readonly issues: Problem['issues'];

  constructor({ status, detail, code, issues }: Partial<Problem> & { status: number }) {
    super(detail ?? `The server answered with ${status}.`);
    this.status = status;
    this.code = code;
    this.issues = issues;
  }

  /** Whether the same request may succeed later. */
  get passing(): boolean {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

export function toApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError({ status: 0, detail: 'The server cannot be reached.' });
}

/** What the latest request found. */
export const connection = createStore<'up' | 'down' | 'no-temporal' | 'needs-key'>('up');

/** The server answers these by itself, so their success does not say that Temporal is back. */
const WITHOUT_TEMPORAL = /^(me|graphs(\/[^/]+)?)$/;

/** A relative address under `api/`, with each value percent-encoded: at`runs/${id}`. */
export function at(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

export function withQuery(path: string, query: Record<string, string | undefined>): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

interface RequestOptions {
  method?: 'GET' | 'POST' | 'PATCH';
  body?: unknown;
  idempotencyKey?: string;
  signal?: AbortSignal;
}

/** @throws an `ApiError` for anything but success. */
export async function request(path: string, options: RequestOptions = {}): Promise<Response> {
  const { method, body, idempotencyKey, signal } = options;
  const key = apiKey.get();
  const headers = {
    ...(key && { authorization: `Bearer ${key}` }),
    ...(body !== undefined && { 'content-type': 'application/json' }),
    ...(idempotencyKey && { 'idempotency-key': idempotencyKey }),
  };
  let response: Response;
  try {
    response = await fetch(`api/${path}`, { method, headers, signal, body: JSON.stringify(body), cache: 'no-store' });
  } catch (error) {
    if (!signal?.aborted) connection.set('down');
    throw toApiError(error);
  }
  const { ok, status } = response;
  const error = ok ? undefined : new ApiError({ ...(await response.json().catch(() => ({}))), status });
  if (error || connection.get() !== 'no-temporal' || !WITHOUT_TEMPORAL.test(path)) connection.set(findingOf(error));
  if (error) throw error;
  return response;
}

function findingOf(error: ApiError | undefined): ReturnType<typeof connection.get> {
  if (error?.status === 401) return 'needs-key';
  if (error?.code === 'CONNECTION_FAILED') return 'no-temporal';
  // Such a status with no error code comes from a proxy, whose server is down.
  return error && error.status >= 502 && !error.code ? 'down' : 'up';
}

export async function post<T>(path: string, body: unknown = {}, idempotencyKey?: string): Promise<T> {
  const text = await (await request(path, { method: 'POST', body, idempotencyKey })).text();
  return text ? JSON.parse(text) : (undefined as T);
}

/** `crypto.randomUUID` is missing on a page that came over plain HTTP from another machine. */
export function randomId(bytes = 12): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (n) => n.toString(16).padStart(2, '0')).join('');
}
