import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Handler } from './handler.ts';
import { problemResponse } from './problem.ts';

/**
 * A handler as `node:http` and Express take it.
 *
 * @example
 * app.use('/agents', toNodeListener(handler));
 */
export function toNodeListener(handler: Handler): (request: IncomingMessage, response: ServerResponse) => void {
  const listener = getRequestListener(
    // The adapter's own request only looks like a `Request`, which a library in an `authenticate` hook may mind.
    ({ url, method, headers, body, signal }, env) =>
      handler(new Request(url, { method, headers, body, signal, duplex: 'half' }), env),
    {
      overrideGlobalObjects: false,
      errorHandler: () =>
        problemResponse(new PerdureError('INVALID_REQUEST', 'The method, URL or Host header is not valid.')),
    },
  );
  return (request, response) => {
    // A body parser has emptied the stream. The adapter reads `rawBody` in its place.
    if (request.readableEnded && !Buffer.isBuffer((request as { rawBody?: unknown }).rawBody)) {
      const { body = '' } = request as { body?: unknown };
      const rawBody = Buffer.isBuffer(body)
        ? body
        : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
      Object.assign(request, { rawBody });
    }
    void listener(request, response);
  };
}
