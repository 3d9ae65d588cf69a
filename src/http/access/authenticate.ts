import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../errors/perdure-error.ts';
import { parse } from '../../graph/parse.ts';
import type { HandlerOptions } from '../handler-options.ts';
import { byApiKey, checkApiKeys, digestOf, parseApiKeys } from './api-keys.ts';
import { type Caller, callerSchema } from './caller.ts';
import { Rate } from './limits.ts';

/** @throws `UNAUTHENTICATED`, or `RATE_LIMITED` for a `peer` that has failed too often. */
export type Authenticate = (request: Request, peer: string | undefined) => Promise<Caller>;
type Identify = NonNullable<HandlerOptions['authenticate']>;

const FAILURES_PER_MINUTE = 30;

/** There is none when neither the options nor the environment ask for one. */
export function authenticatorFor({ apiKeys, authenticate }: HandlerOptions): Authenticate | undefined {
  if (authenticate && apiKeys !== undefined)
    throw new PerdureError('INVALID_CONFIGURATION', 'createHandler() takes "apiKeys" or "authenticate", and not both.');
  if (authenticate) return throttled(authenticate, 'The request was not authenticated. Sign in, or send credentials.');
  const text = process.env.PERDURE_API_KEYS?.trim();
  const keys =
    apiKeys !== undefined ? checkApiKeys(apiKeys, '"apiKeys"') : text && parseApiKeys(text, 'PERDURE_API_KEYS');
  return keys ? throttled(byApiKey(keys), 'Send a valid API key, as "Authorization: Bearer KEY".') : undefined;
}

/**
 * Once an address has failed too often, its new credentials are not even tried. Those that it has used before still
 * are, because behind a proxy all callers have one address, and one of them must not lock out the rest.
 */
function throttled(identify: Identify, refusal: string): Authenticate {
  const failures = new Rate(FAILURES_PER_MINUTE, 'failed authentications');
  const accepted = new LRUCache<string, true>({ max: 10_000 });
  return async (request, peer = '') => {
    const header = request.headers.get('authorization');
    const credentials = digestOf(`${peer} ${header}`).toString('base64');
    if (header !== null && !accepted.get(credentials)) failures.check(peer);
    const caller = await identify(request);
    if (!caller) {
      failures.spend(peer);
      throw new PerdureError('UNAUTHENTICATED', refusal);
    }
    accepted.set(credentials, true);
    return parse(callerSchema, caller, { code: 'INVALID_OUTPUT', subject: 'What "authenticate" gave' });
  };
}
