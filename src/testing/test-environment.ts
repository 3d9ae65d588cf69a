import { type Client, connect } from '../client/connect.ts';
import type { Graph } from '../graph/graph.ts';
import type { ConnectionOptions } from '../platform/connection/open-connection.ts';
import { startThrowawayServer, type ThrowawayServer } from '../platform/embedded-server/throwaway-server.ts';
import { storeBeside } from '../platform/storage/store/open-backend.ts';
import { createWorker } from '../worker/create-worker.ts';
import type { WorkerOptions } from '../worker/worker-options.ts';

export interface TestEnvironment {
  readonly client: Client;
  /** For more workers and clients, in this process or another. */
  readonly address: string;
  /** Stops everything, and removes the server's data. */
  stop(): Promise<void>;
}

export interface TestEnvironmentOptions extends Omit<WorkerOptions, 'graphs' | keyof ConnectionOptions> {
  /** With none, no worker is started. */
  graphs?: readonly Graph[];
}

/** Settings that reach a throwaway server whatever the `TEMPORAL_*`, `PERDURE_BLOBS` and `PERDURE_STORE` variables say. */
export function settingsFor({
  address,
  blobDirectory,
}: ThrowawayServer): ConnectionOptions & { blobs: string; store: string } {
  return {
    address,
    namespace: 'default',
    apiKey: '',
    tls: false,
    blobs: blobDirectory,
    store: storeBeside(blobDirectory),
  };
}

/**
 * A real Temporal server of its own, with a client, and a worker for `graphs`.
 *
 * @example
 * const env = await startTestEnvironment({ graphs: [review] });
 * const run = await env.client.start(review, { files: [] });
 * await env.stop();
 */
export async function startTestEnvironment(options: TestEnvironmentOptions = {}): Promise<TestEnvironment> {
  const { graphs = [], taskQueue, blobs, store, encryptionKey } = options;
  const server = await startThrowawayServer();
  const closers = [() => server.stop()];
  const stop = async (): Promise<void> => {
    for (const close of closers.splice(0).reverse()) await close();
  };
  try {
    const own = settingsFor(server);
    const settings = { ...own, taskQueue, encryptionKey, blobs: blobs ?? own.blobs, store: store ?? own.store };
    if (graphs.length > 0) {
      const worker = await createWorker({ drainTime: 1, ...options, ...settings, graphs });
      // Whatever ends the worker early is thrown by `stop`.
      worker.run().catch(() => undefined);
      closers.push(() => worker.shutdown());
    }
    const client = await connect(settings);
    closers.push(() => client.close());
    return { client, address: server.address, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
