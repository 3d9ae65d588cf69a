import type { ErrorCode } from './codes.ts';

/** Where an error arose, as far as that is known. */
export interface ErrorSite {
  graph?: string;
  node?: string;
  step?: number;
  /** The task's place among its step's sends, from 0. */
  send?: number;
  attempt?: number;
  /** The place in a value that was refused, such as `files[2].name`. */
  path?: string;
}

export interface PerdureErrorOptions extends ErrorSite {
  cause?: unknown;
  /** Whether a node that throws this error is tried again. False unless set. */
  retryable?: boolean;
}

const BRAND = Symbol.for('perdure.error');

/**
 * Every error that Perdure raises. A node may throw one too, with a code of its own, to fail without retries.
 *
 * @example
 * throw new PerdureError('INVALID_INPUT', `${file} is empty. Give a PDF or an image.`);
 */
export class PerdureError extends Error implements ErrorSite {
  override readonly name: string = 'PerdureError';
  readonly code: ErrorCode | (string & {});
  readonly retryable: boolean;
  declare readonly graph?: string;
  declare readonly node?: string;
  declare readonly step?: number;
  declare readonly send?: number;
  declare readonly attempt?: number;
  declare readonly path?: string;

  constructor(code: ErrorCode | (string & {}), message: string, options: PerdureErrorOptions = {}) {
    const { cause, retryable = false, ...site } = options;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.retryable = retryable;
    Object.assign(this, siteOf(site));
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** A graph's file and the CLI can each load their own copy of this package; both copies' errors count. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: `this` is the subclass on the right of `instanceof`
    if (this !== PerdureError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** The known parts of an error's site, and nothing else. */
export function siteOf({ graph, node, step, send, attempt, path }: ErrorSite): ErrorSite {
  return Object.fromEntries(
    Object.entries({ graph, node, step, send, attempt, path }).filter(([, v]) => v !== undefined),
  );
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown !== 'object' || thrown === null) return String(thrown);
  if ('message' in thrown && typeof thrown.message === 'string') return thrown.message;
  try {
    return JSON.stringify(thrown);
  } catch {
    return 'an object that is not an Error was thrown';
  }
}
