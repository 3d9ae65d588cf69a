import { wellFormed } from '../text.ts';
import { type ErrorCode, type ErrorKind, KINDS } from './codes.ts';
import { redactFields } from './redact.ts';

/** Where an error arose, as far as that is known. */
export interface ErrorSite {
  graph?: string;
  node?: string;
  step?: number;
  /** The task's place among its step's sends, from 0. */
  send?: number;
  attempt?: number;
  tenantId?: string;
  /** The place in a value that was refused, such as `files[2].name`. */
  path?: string;
}

export interface PerdureErrorOptions extends ErrorSite {
  cause?: unknown;
  /** For a code of your own it is `unknown` unless set. */
  kind?: ErrorKind;
  /** Whether a node that throws it is tried again. Unless set, only a network, timeout or rate-limit error is. */
  retryable?: boolean;
  /** Milliseconds to wait before the next attempt, in place of the retry policy's interval. */
  retryAfter?: number;
  /** An HTTP status. */
  status?: number;
  context?: object;
}

const BRAND = Symbol.for('perdure.error');
/** On an error that came through history: the names of the classes that it was an instance of. */
export const LINEAGE: unique symbol = Symbol.for('perdure.error.classes');

const WORTH_RETRYING: readonly ErrorKind[] = ['network', 'timeout', 'rate-limit'];
const CONTEXT_ROOM = 2000;

/**
 * Every error that Perdure raises. A node may throw one too, with a code of its own, or a subclass: its class, fields,
 * causes and context all reach the client.
 *
 * @example
 * throw new PerdureError('CRM_BUSY', 'The CRM asks us to slow down.', { kind: 'rate-limit', retryAfter: 30_000 });
 */
export class PerdureError extends Error implements ErrorSite {
  readonly code: ErrorCode | (string & {});
  readonly kind: ErrorKind;
  readonly retryable: boolean;
  declare readonly retryAfter?: number;
  declare readonly status?: number;
  /** What `withContext` added. */
  declare readonly context?: Readonly<Record<string, unknown>>;
  declare readonly graph?: string;
  declare readonly node?: string;
  declare readonly step?: number;
  declare readonly send?: number;
  declare readonly attempt?: number;
  declare readonly tenantId?: string;
  declare readonly path?: string;

  constructor(code: ErrorCode | (string & {}), message: string, options: PerdureErrorOptions = {}) {
    const { cause, kind, retryable, retryAfter, status, context } = options;
    super(wellFormed(String(message ?? '')), cause === undefined ? undefined : { cause });
    this.name = new.target.name;
    this.code = code;
    this.kind = kind ?? (Object.hasOwn(KINDS, code) ? KINDS[code as ErrorCode] : 'unknown');
    this.retryable = retryable ?? (retryAfter !== undefined || WORTH_RETRYING.includes(this.kind));
    Object.assign(
      this,
      siteOf(options),
      known({ retryAfter, status, context: context && redactFields(context, CONTEXT_ROOM) }),
    );
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** A copy with more in its `context`, which holds about 2,000 characters, the latest first, with secrets hidden. */
  withContext(fields: object): this {
    return copyError(this, { context: redactFields({ ...fields, ...this.context, ...fields }, CONTEXT_ROOM) });
  }

  /** Makes `instanceof` hold also for errors that came through history, or from another copy of this package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (typeof value !== 'object' || value === null || !(BRAND in value)) return false;
    // biome-ignore lint/complexity/noThisInStatic: `this` is the class on the right of `instanceof`
    const { name, prototype } = this;
    if (prototype === PerdureError.prototype || Object.prototype.isPrototypeOf.call(prototype, value)) return true;
    return LINEAGE in value && (value[LINEAGE] as string[]).includes(name);
  }
}

/** An error of the same class with some fields changed. One error object may be thrown by many tasks. */
export function copyError<E extends Error>(error: E, changes: object): E {
  const { stack: _stack, ...properties } = Object.getOwnPropertyDescriptors(error);
  const copy = Object.defineProperties(Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error)), properties);
  return Object.assign(copy, { stack: error.stack }, changes);
}

/** The known parts of an error's site, and nothing else. */
export function siteOf({ graph, node, step, send, attempt, tenantId, path }: ErrorSite): ErrorSite {
  return known({ graph, node, step, send, attempt, tenantId, path });
}

function known<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown !== 'object' || thrown === null) return String(thrown);
  // Node gives one with no message when every address of a host refuses to connect.
  if (thrown instanceof AggregateError && thrown.message === '') return thrown.errors.map(messageOf).join('; ');
  if ('message' in thrown && typeof thrown.message === 'string') return thrown.message;
  return JSON.stringify(redactFields(thrown, CONTEXT_ROOM));
}
