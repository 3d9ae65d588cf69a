import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { isLoopbackAddress } from './access/sites.ts';
import { createApp } from './app.ts';
import type { HandlerOptions } from './handler-options.ts';
import { toNodeListener } from './node-listener.ts';
import { toProblem } from './problem.ts';
import { openService } from './service.ts';

export interface ListenOptions extends Omit<HandlerOptions, 'signal'> {
  /** With 0 the system picks one. */
  port: number;
  /** `127.0.0.1` unless set. */
  host?: string;
}

export interface Listening {
  url: string;
  /** Ends the streams, whose readers resume elsewhere or later, and lets the other requests finish. */
  close(drainTime: Duration): Promise<void>;
}

/** An event's cursor comes back in a header, and has an entry for each running task. */
const MAX_HEADER_BYTES = 128 * 1024;
/** Longer than a proxy's usual minute. With Node's 5 seconds, one would send requests on connections that are closing. */
const KEEP_IDLE = 75_000;

/** A server of its own for the API and the dashboard. @throws `INVALID_CONFIGURATION`, with the system's error as its cause. */
export async function listen({ port, host: given = '127.0.0.1', ...options }: ListenOptions): Promise<Listening> {
  const host = given.replace(/^\[(.*)\]$/, '$1');
  const stopping = new AbortController();
  const service = openService({ ...options, signal: stopping.signal });
  if (!service.authenticate && !isLoopbackAddress(host)) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Other machines can reach "${host}", so the API needs keys there. Set PERDURE_API_KEYS or --api-keys-file, or leave --host out.`,
    );
  }
  // The listener refuses a request with no Host too, and says why.
  const settings = { maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: KEEP_IDLE, requireHostHeader: false };
  const server = createServer(settings, toNodeListener(createApp(service))).on('clientError', refuseMalformed);
  await once(server.listen(port, host), 'listening').catch((cause: NodeJS.ErrnoException) => {
    const why = cause.code === 'EADDRINUSE' ? 'the port is taken' : messageOf(cause);
    const message = `Cannot listen on port ${port} of ${host}: ${why}. Choose another --port or --host; port 0 takes any free one.`;
    throw new PerdureError('INVALID_CONFIGURATION', message, { cause });
  });

  const bound = server.address() as AddressInfo;
  const reachable = ['0.0.0.0', '::'].includes(bound.address) ? '127.0.0.1' : host;
  return {
    url: `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${bound.port}`,
    async close(drainTime) {
      const closed = once(server.close(), 'close');
      stopping.abort();
      // `close` ends only the connections that are idle at that moment.
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => server.closeAllConnections(), toMilliseconds(drainTime));
      await closed;
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}

/** Node's own refusal of what it cannot parse has no body. */
function refuseMalformed({ code }: NodeJS.ErrnoException, socket: Socket): void {
  // Once anything has been written, a response may be half sent.
  if (code?.startsWith('HPE_') && socket.writable && socket.bytesWritten === 0) {
    const message = `This is not valid HTTP, or its headers are over ${MAX_HEADER_BYTES} bytes.`;
    const problem = toProblem(new PerdureError('INVALID_REQUEST', message));
    const head = ['HTTP/1.1 400 Bad Request', 'content-type: application/problem+json', 'connection: close'];
    socket.write([...head, '', JSON.stringify(problem)].join('\r\n'));
  }
  socket.destroy();
}
