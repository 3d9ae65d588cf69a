import { once, setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, PerdureError } from '../errors/perdure-error.ts';
import { type Duration, toMilliseconds } from '../graph/duration.ts';
import { isLoopbackAddress } from './access/sites.ts';
import { createApp } from './app.ts';
import type { HandlerOptions } from './handler-options.ts';
import { toNodeListener } from './node-listener.ts';
import { openService } from './service.ts';

export interface ListenOptions extends HandlerOptions {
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

/** A server of its own for the API and the dashboard. @throws `INVALID_CONFIGURATION`, with the system's error as its cause. */
export async function listen({ port, host: given = '127.0.0.1', ...options }: ListenOptions): Promise<Listening> {
  const host = given.replace(/^\[(.*)\]$/, '$1');
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const service = openService(options, stopping.signal);
  if (!service.authenticate && !isLoopbackAddress(host)) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Other machines can reach "${host}", so the API needs keys there. Set PERDURE_API_KEYS or --api-keys-file, or leave --host out.`,
    );
  }
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, toNodeListener(createApp(service)));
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
