import type { Duration } from '../base/duration.ts';
import { type Client, clientOn, openSession } from '../client/connect.ts';
import type { Graph } from '../graph/graph.ts';
import type { ConnectionOptions } from '../platform/connection/open-connection.ts';
import { startThrowawayServer, type ThrowawayServer } from '../platform/embedded-server/throwaway-server.ts';
import { storeBeside } from '../platform/storage/store/open-backend.ts';
import { createWorkerWithLimits } from '../worker/create-worker.ts';
import type { WorkerOptions } from '../worker/worker-options.ts';
import { type SkipOptions, skipOn } from './skip.ts';

export interface TestEnvironment {
  readonly client: Client;
  /** For more workers and clients, in this process or another. */
  readonly address: string;
  /**
   * Lets time pass for every open run: sleeps, timeouts of waits, reminders and deadlines come in their order. When it
   * resolves, all that was due has happened, and each run has ended or waits again.
   *
   * @throws `RUN_BUSY` if a run does not come to rest.
   * @example
   * await env.skip('3d');
   */
  skip(duration: Duration, options?: SkipOptions): Promise<void>;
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
}: ThrowawayServer): Omit<ConnectionOptions, 'connection'> & { blobs: string; store: string } {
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
      const worker = await createWorkerWithLimits({ drainTime: 1, ...options, ...settings, graphs }, {}, true);
      // Whatever ends the worker early is thrown by `stop`.
      worker.run().catch(() => undefined);
      closers.push(() => worker.shutdown());
    }
    const session = await openSession(settings);
    closers.push(() => session.close());
    return { client: clientOn(session), address: server.address, skip: skipOn(session), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
