import { unescape as percentDecode } from 'node:querystring';
import { classify } from '../../base/errors/classify.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { startOf } from '../../base/text.ts';
import { tooLarge } from './source.ts';

interface Post {
  url: string;
  /** For the Graph Store Protocol. */
  graph?: string;
  /** The user's. Any of them may be a secret. */
  headers: Record<string, string>;
  type: string;
  accept: string;
  body: string;
  maxBytes: number;
  signal: AbortSignal | undefined;
}

const REASON_BYTES = 16_384;

/** Gives the reply's text. Its errors show the server's origin alone, and have no cause, which could quote a header. */
export async function post(request: Post): Promise<string> {
  const { graph, body, maxBytes, signal } = request;
  const url = new URL(request.url);
  const { headers, secrets } = credentials(url, request.headers);
  headers.set('content-type', request.type);
  headers.set('accept', request.accept);
  url.username = '';
  url.password = '';
  if (graph) url.searchParams.set('graph', graph);

  const server = `The SPARQL endpoint at ${url.origin}`;
  let response: Response;
  let text: string | undefined;
  try {
    // A redirect would take the headers to another server, or drop the body.
    response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'manual' });
    text = await readUpTo(response, response.ok ? maxBytes : REASON_BYTES);
  } catch (error) {
    signal?.throwIfAborted();
    const code = ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code ?? 'no reply';
    throw new PerdureError('SPARQL_UNAVAILABLE', `${server} could not be reached, or broke off (${code}).`);
  }
  if (!response.ok) throw failure(server, response, text ?? '', secrets);
  if (text === undefined) throw tooLarge(maxBytes);
  return text;
}

function credentials(url: URL, given: Record<string, string>): { headers: Headers; secrets: string[] } {
  let headers: Headers;
  try {
    headers = new Headers(given);
  } catch {
    const message = 'One of the headers for the SPARQL endpoint is not valid in HTTP. Look for a line break in it.';
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const login = [url.username, url.password].map((part) => percentDecode(part));
  if (login.some(Boolean) && !headers.has('authorization'))
    headers.set('authorization', `Basic ${Buffer.from(login.join(':')).toString('base64')}`);
  const words = [...headers.values()].flatMap((value) => value.split(/[\s;=]+/));
  const query = [...url.searchParams.values(), ...url.search.split(/[?&][^=&]*=?/)];
  const secrets = [...login, url.password, ...query, ...words].filter(Boolean);
  return { headers, secrets: secrets.sort((a, b) => b.length - a.length) };
}

/** Gives `undefined`, and stops reading, once there is more. */
async function readUpTo({ body }: Response, maxBytes: number): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function failure(server: string, { status, headers }: Response, reply: string, secrets: string[]): PerdureError {
  const said = `${server} answered ${status}`;
  if (status < 400)
    return new PerdureError('SPARQL_REFUSED', `${said}, a redirect, which is not followed. Give the final URL.`, {
      status,
    });
  const facts = classify({ status, headers });
  if (status === 408 || status === 429 || status >= 500)
    return new PerdureError('SPARQL_UNAVAILABLE', `${said}.`, facts);
  if (facts.kind === 'authentication')
    return new PerdureError('SPARQL_REFUSED', `${said}. Check the worker's credentials.`, facts);
  // Only a 400 tells what is wrong with the query. Other error pages tend to quote the request's path.
  const reason = status === 400 ? secrets.reduce((text, secret) => text.replaceAll(secret, '…'), reply) : '';
  return new PerdureError('SPARQL_REFUSED', `${said}: ${startOf(reason, 500) || 'check its URL and its log.'}`, {
    status,
  });
}
