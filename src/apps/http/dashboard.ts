import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { packageRoot } from '../../platform/packages/own-manifest.ts';

const TYPES = new Map([
  ['html', 'text/html; charset=utf-8'],
  ['js', 'text/javascript; charset=utf-8'],
  ['css', 'text/css; charset=utf-8'],
  ['svg', 'image/svg+xml'],
]);
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** One of the dashboard's files. They hold no data, so they need no key. */
export async function dashboardFile(name: string, request: Request): Promise<Response> {
  const type = TYPES.get(/^[\w-]+\.(\w+)$/.exec(name)?.[1] ?? '');
  const bytes =
    type && (await readFile(join(packageRoot('The dashboard'), 'dist/dashboard', name)).catch(() => undefined));
  if (!type || !bytes)
    throw new PerdureError('NOT_FOUND', 'There is no such file. /openapi.json lists the paths of the API.');
  const etag = `"${createHash('sha256').update(bytes).digest('base64url')}"`;
  const headers = { 'content-type': type, 'cache-control': 'no-cache', 'content-security-policy': POLICY, etag };
  return request.headers.get('if-none-match')?.includes(etag)
    ? new Response(null, { status: 304, headers })
    : new Response(bytes, { headers });
}
