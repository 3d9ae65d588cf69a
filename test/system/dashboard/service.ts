import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Graph } from 'perdure';
import { createHandler, type HandlerOptions, toNodeListener } from 'perdure/http';
import { startTestEnvironment } from 'perdure/testing';

/** A Temporal server, a worker and the HTTP API, under a prefix on loopback. */
export async function startService(graphs: Graph[], options: Partial<HandlerOptions> = {}) {
  const { client, stop } = await startTestEnvironment({ graphs });
  const listenerFor = (served: Graph[]) =>
    toNodeListener(createHandler({ client, graphs: served, basePath: '/ops/agents', ...options }));
  let listener: ReturnType<typeof listenerFor> | undefined = listenerFor(graphs);
  const server = createServer((request, response) => (listener ? listener(request, response) : response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    client,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/ops/agents/`,
    /** Drops every connection, as a restart does, and then serves these graphs, or with none, nothing. */
    restart(served?: Graph[]): void {
      listener = served && listenerFor(served);
      server.closeAllConnections();
    },
    async stop(): Promise<void> {
      server.close().closeAllConnections();
      await stop();
    },
  };
}
