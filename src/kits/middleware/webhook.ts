import { createHmac } from 'node:crypto';
import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { classify } from '../../base/errors/classify.ts';
import { errorToData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, DURATION, type Rule, WEB_ADDRESS } from '../../base/option-rules.ts';
import { encode } from '../../base/values/encode.ts';
import type { Middleware, RunInfo } from '../../graph/nodes/middleware.ts';

export interface WebhookOptions {
  /** Where to post. A user and password in it are sent as Basic authentication. */
  url: string;
  /** `whsec_` and then 24 bytes or more in base64. While you rotate it, give a list, and each one signs. */
  secret: string | readonly string[];
  /** How long the receiver may take to answer, 15 seconds unless set. */
  timeout?: Duration;
}

const SECRET: Rule = [
  (value) => [value].flat().length > 0 && [value].flat().every((one) => keyOf(one).length >= 24),
  '"whsec_" and then 24 bytes or more in base64, as "openssl rand -base64 32" prints, or a list of such secrets',
];

/** The statuses under 500 that say "not now". */
const PASSING = [408, 409, 425, 429];

/**
 * Posts each notice of a question, and each ending of a root run, signed as Standard Webhooks specifies.
 *
 * @example
 * await createWorker({ graphs, middleware: [webhook({ url: 'https://example.com/hooks', secret })] });
 */
export function webhook(options: WebhookOptions): Middleware {
  const rules = { url: WEB_ADDRESS, secret: SECRET, timeout: DURATION };
  checkOptions('webhook()', options, rules, ['url', 'secret']);
  const keys = [options.secret].flat().map(keyOf);
  const timeout = Math.ceil(Math.min(toMilliseconds(options.timeout ?? '15s'), 2 ** 31 - 1));
  const { url, credentials } = withoutCredentials(options.url);

  async function post(type: string, at: Date | undefined, run: RunInfo, fields: object): Promise<void> {
    const { runId, graph, context, idempotencyKey: id } = run;
    const body = JSON.stringify({ type, timestamp: at, data: { runId, graph, tenantId: context.tenantId, ...fields } });
    const seconds = String(Math.floor(Date.now() / 1000));
    const sign = (key: Buffer): string =>
      `v1,${createHmac('sha256', key).update(`${id}.${seconds}.${body}`).digest('base64')}`;
    const headers = {
      ...credentials,
      'content-type': 'application/json',
      'webhook-id': id,
      'webhook-timestamp': seconds,
      'webhook-signature': keys.map(sign).join(' '),
    };
    const signal = AbortSignal.timeout(timeout);
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal }).catch(
      (thrown: unknown) => {
        throw signal.aborted ? tooSlow(url, timeout) : unreachable(url, thrown);
      },
    );
    await response.body?.cancel().catch(() => undefined);
    if (!response.ok) throw refused(url, response);
  }

  return {
    onQuestion({ reason, at, data, options: choices, ...rest }, run) {
      const tagged = (value: unknown): unknown => (value === undefined ? value : encode(value, 'INVALID_UPDATE'));
      return post(`question.${reason}`, at, run, {
        question: { ...rest, data: tagged(data), options: tagged(choices) },
      });
    },
    async onFinish({ status, startedAt, endedAt, usage, error }, run) {
      if (run.nested) return;
      const failure = error && { code: error.code, message: errorToData(error).message, node: error.node };
      await post(`run.${status}`, endedAt, run, { status, startedAt, endedAt, usage, error: failure });
    },
  };
}

/** It is empty for what is not a secret. Node would skip the characters that base64 lacks, and receivers would not. */
function keyOf(secret: unknown): Buffer {
  const text = typeof secret === 'string' ? secret.replace(/^whsec_/, '') : '';
  return Buffer.from(/^[A-Za-z\d+/]+={0,2}$/.test(text) ? text : '', 'base64');
}

/** `fetch` refuses an address with a password, in an error that quotes it. */
function withoutCredentials(address: string): { url: URL; credentials?: { authorization: string } } {
  const url = new URL(address);
  if (!url.username && !url.password) return { url };
  // The parser has left only ASCII, so each escape is one byte.
  const pair = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  Object.assign(url, { username: '', password: '' });
  return { url, credentials: { authorization: `Basic ${Buffer.from(pair, 'latin1').toString('base64')}` } };
}

// These errors go to history and logs. A path or a query may hold a token, and so may whatever quotes the request. So
// they name only the host, and have no cause and nothing of the response's body.

function tooSlow({ host }: URL, timeout: number): PerdureError {
  const message = `The webhook at ${host} did not answer within ${timeout} ms. If it needs longer, raise "timeout".`;
  return new PerdureError('WEBHOOK_FAILED', message, { kind: 'timeout' });
}

function unreachable({ host }: URL, thrown: unknown): PerdureError {
  const { code = 'no connection' } = ((thrown as Error).cause ?? {}) as NodeJS.ErrnoException;
  return new PerdureError('WEBHOOK_FAILED', `The webhook at ${host} could not be reached: ${code}.`);
}

function refused({ host }: URL, { status, headers }: Response): PerdureError {
  const retryable = status >= 500 || PASSING.includes(status);
  const { kind = 'configuration', retryAfter } = classify({ status, headers });
  const advice = status < 400 ? 'Redirects are not followed, so give the final "url".' : 'Check "url" and "secret".';
  const message = `The webhook at ${host} answered ${status}.${retryable ? '' : ` ${advice}`}`;
  return new PerdureError('WEBHOOK_FAILED', message, { kind, status, retryable, retryAfter });
}
