import { createApp } from './app.ts';
import type { HandlerOptions } from './handler-options.ts';
import { openService } from './service.ts';

/** A Fetch handler. `env` is what Hono's Node server passes on, and tells the handler who is connected. */
export type Handler = (request: Request, env?: unknown) => Promise<Response>;

/**
 * The HTTP API and the dashboard, to mount in a server of your own. With neither `apiKeys` nor `authenticate`, it
 * answers only what it can tell comes from this machine.
 *
 * @example
 * const handler = createHandler({ client, graphs: [review], authenticate: (request) => findUser(request) });
 * createServer(toNodeListener(handler)).listen(8080);
 */
export function createHandler(options: HandlerOptions): Handler {
  return createApp(openService(options));
}
