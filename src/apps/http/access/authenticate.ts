import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { parse } from '../../../base/parse.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import type { HandlerOptions } from '../handler-options.ts';
import { byApiKey, checkApiKeys, digestOf, parseApiKeys } from './api-keys.ts';
import { type Caller, callerSchema } from './caller.ts';
import { Rate } from './limits.ts';

/** @throws `UNAUTHENTICATED`, or `RATE_LIMITED` for a `peer` that has sent too many wrong keys. */
export type Authenticate = (request: Request, peer: string | undefined) => Promise<Caller>;
type Identify = (request: Request, peer: string | undefined) => Awaitable<Caller | null | undefined>;

const GUESSES_PER_MINUTE = 30;

/** There is none when neither the options nor the environment ask for one. */
export function authenticatorFor({ apiKeys, authenticate }: HandlerOptions): Authenticate | undefined {
  if (authenticate && apiKeys !== undefined)
    throw new PerdureError('INVALID_CONFIGURATION', 'createHandler() takes "apiKeys" or "authenticate", and not both.');
  if (authenticate)
    return required(
      (request) => authenticate(request),
      'The request was not authenticated. Sign in, or send credentials.',
    );
  const text = process.env.PERDURE_API_KEYS?.trim();
  const keys =
    apiKeys !== undefined ? checkApiKeys(apiKeys, '"apiKeys"') : text && parseApiKeys(text, 'PERDURE_API_KEYS');
  return keys
    ? required(throttled(byApiKey(keys)), 'Send a valid API key, as "Authorization: Bearer KEY".')
    : undefined;
}

function required(identify: Identify, refusal: string): Authenticate {
  return async (request, peer) => {
    const caller = await identify(request, peer);
    if (!caller) throw new PerdureError('UNAUTHENTICATED', refusal);
    return parse(callerSchema, caller, { code: 'INVALID_OUTPUT', subject: 'What "authenticate" gave' });
  };
}

/**
 * Once an address has guessed too often, its new keys are not even tried. Behind a proxy all callers have one address,
 * so a key that was tried before is no guess: one client that keeps sending a revoked key must not lock out the rest.
 */
function throttled(identify: (request: Request) => Caller | undefined): Identify {
  const guesses = new Rate(GUESSES_PER_MINUTE, 'wrong keys from this address');
  const tried = new LRUCache<string, true>({ max: 10_000 });
  return (request, peer = '') => {
    const header = request.headers.get('authorization');
    if (header === null) return undefined;
    const credentials = digestOf(`${peer} ${header}`).toString('base64');
    if (tried.get(credentials)) return identify(request);
    guesses.check(peer);
    const caller = identify(request);
    if (!caller) guesses.spend(peer);
    tried.set(credentials, true);
    return caller;
  };
}
