import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type Duration, toMilliseconds } from '../base/duration.ts';
import { messageOf, PerdureError } from '../base/errors/perdure-error.ts';
import { redactText } from '../base/errors/redact.ts';
import { checkOptions, DURATION, type Rule, TEXT } from '../base/option-rules.ts';
import type { Middleware } from '../graph/nodes/middleware.ts';
import { isLoopback } from '../platform/connection/address.ts';
import { promClient } from '../platform/telemetry/metrics/instruments.ts';
import { metrics } from '../platform/telemetry/metrics/metrics.ts';
import { readiness, type Watched } from './readiness.ts';

export interface MonitorOptions {
  /** With 0 the system picks one, and `worker.monitor.port` tells which. */
  port: number;
  /** `127.0.0.1` unless set. The endpoints ask for no credentials. */
  host?: string;
  /** How long each readiness check may take, 2 seconds unless set. */
  checkTimeout?: Duration;
}

export interface Monitor {
  address: { port: number; url: string };
  /** What feeds `/metrics`. */
  middleware: Middleware;
  close(): Promise<void>;
}

type Reply = { status: number; type: string; body: string };
type Routes = ReadonlyMap<string, () => Promise<Reply>>;

const PORT: Rule = [
  (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65_535,
  'a whole number from 0 to 65535',
];

/** Serves `/metrics`, `/healthz` and `/readyz`. */
export async function startMonitor(options: MonitorOptions, watched: Watched): Promise<Monitor> {
  checkOptions('The "monitor" of createWorker()', options, { port: PORT, host: TEXT, checkTimeout: DURATION }, [
    'port',
  ]);
  const { host = '127.0.0.1', checkTimeout = '2s' } = options;
  const middleware = metrics();
  const routes = routesFor(watched, toMilliseconds(checkTimeout));
  const server = createServer(async (request, response) => {
    const { status, type, body } = await answer(request, routes, isLoopback(authority(host, options.port)));
    response.writeHead(status, {
      'content-type': type,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      allow: 'GET, HEAD',
    });
    response.end(body);
  });
  await once(server.listen(options.port, host), 'listening').catch((cause: NodeJS.ErrnoException) => {
    const why = cause.code === 'EADDRINUSE' ? 'the port is taken' : cause.message;
    const message = `The worker's monitor cannot listen on ${authority(host, options.port)}: ${why}. Choose another port or host; port 0 takes any free one.`;
    throw new PerdureError('INVALID_CONFIGURATION', message, { cause });
  });
  const { port } = server.address() as AddressInfo;
  return {
    address: { port, url: `http://${authority(host, port)}` },
    middleware,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}

function routesFor(watched: Watched, checkTimeout: number): Routes {
  const { register } = promClient();
  const scrape = async (): Promise<Reply> => ({
    status: 200,
    type: register.contentType,
    body: await register.metrics(),
  });
  const ready = async (): Promise<Reply> => {
    const result = await readiness(watched, checkTimeout);
    return json(result.status === 'ready' ? 200 : 503, result);
  };
  // Liveness asks nothing of Temporal or a resource: restarting this process would mend neither.
  const alive = async (): Promise<Reply> => json(200, { status: 'alive' });
  return new Map(Object.entries({ '/metrics': scrape, '/healthz': alive, '/readyz': ready }));
}

async function answer({ method, url = '', headers }: IncomingMessage, routes: Routes, local: boolean): Promise<Reply> {
  // A web page could otherwise read a loopback port, through a name of its own that resolves to it.
  if (local && headers.host && !isLoopback(headers.host.replace(/(:\d+)?$/, ':0')))
    return json(403, { error: 'Ask for localhost or 127.0.0.1.' });
  const route = routes.get(url.replace(/\?.*/, ''));
  if (!route) return json(404, { error: `The paths are ${[...routes.keys()].join(', ')}.` });
  if (method !== 'GET' && method !== 'HEAD') return json(405, { error: 'Use GET.' });
  return route().catch((error: unknown) => json(500, { error: redactText(messageOf(error)) }));
}

function json(status: number, value: object): Reply {
  return { status, type: 'application/json', body: `${JSON.stringify(value)}\n` };
}

function authority(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
