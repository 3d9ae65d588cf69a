import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { formatPath } from '../../../base/errors/path.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { type Caller, callerSchema } from './caller.ts';

type ApiKey = Caller & { key: string };

const FIELDS = '"key", "tenantId", "userId", "role" and "permissions"';
const EXAMPLE = 'Write a list such as [{"key": "…", "tenantId": "acme", "userId": "ada", "role": "admin"}].';

const keysSchema = z
  .array(
    callerSchema.extend({
      key: z.string().regex(/^[!-~]{16,}$/, 'must be 16 or more ASCII characters with no space (openssl rand -hex 32)'),
    }),
  )
  .min(1, 'it has no key')
  .superRefine((keys, ctx) => {
    const at = keys.findIndex(({ key }, index) => keys.findIndex((other) => other.key === key) < index);
    if (at >= 0) ctx.addIssue({ code: 'custom', path: [at, 'key'], message: 'is the same as an earlier one' });
  });

/** No error quotes any of the text, as those of `JSON.parse` would. */
export function parseApiKeys(text: string, source: string): ApiKey[] {
  let list: unknown;
  try {
    list = JSON.parse(text.trim());
  } catch {
    throw new PerdureError('INVALID_CONFIGURATION', `${source} is not valid JSON. ${EXAMPLE}`);
  }
  return checkApiKeys(list, source);
}

export function checkApiKeys(list: unknown, source: string): ApiKey[] {
  const { data, error } = keysSchema.safeParse(list);
  if (data) return data;
  const problems = error.issues.slice(0, 5).map(({ code, path, message }) => {
    // An unknown field's name may be a key that was written in the wrong place.
    const problem = code === 'unrecognized_keys' ? `has a field other than ${FIELDS}` : message;
    return `${formatPath(path)} ${problem.replace(/^Invalid input: /, '')}`.trim();
  });
  throw new PerdureError('INVALID_CONFIGURATION', `${source} is not valid: ${problems.join('; ')}. ${EXAMPLE}`);
}

/** Looks up a request's key in constant time, so that timing reveals nothing of any key. */
export function byApiKey(keys: readonly ApiKey[]): (request: Request) => Caller | undefined {
  const known = keys.map(({ key, ...caller }) => ({ digest: digestOf(key), caller }));
  return ({ headers }) => {
    const given = digestOf(/^Bearer +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1] ?? '');
    return known.filter(({ digest }) => timingSafeEqual(digest, given))[0]?.caller;
  };
}

export function digestOf(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}
