import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { chooseBinary } from './binary.ts';
import { removeDatabase } from './database.ts';
import { launchServer, type RunningServer } from './launch.ts';
import { freePort, type Ports } from './ports.ts';
import { DATABASE_FILE } from './settings.ts';
import { asStartFailure } from './start-failure.ts';

interface ThrowawayServerOptions {
  /** Whether to serve the Web UI. False unless set. */
  ui?: boolean;
  /** Temporal's dynamic settings, over Perdure's. */
  dynamicConfig?: Record<string, unknown>;
  /** Whether each commit waits for the disk, as on a project's server. False unless set, which is faster. */
  durable?: boolean;
}

export interface ThrowawayServer {
  address: string;
  uiUrl: string | undefined;
  blobDirectory: string;
  databaseFile: string;
  /** Kills the server with SIGKILL, and starts it again on the same ports and file. */
  restart(): Promise<void>;
  /** Ends the server and deletes its folder. */
  stop(): Promise<void>;
}

/** Starts a private server in a temporary folder. Both go when this process does, however it ends. */
export async function startThrowawayServer(options: ThrowawayServerOptions = {}): Promise<ThrowawayServer> {
  const { ui = false, durable = false, dynamicConfig } = options;
  const binary = await chooseBinary();
  const directory = await mkdtemp(resolve(tmpdir(), 'perdure-'));
  const removeDirectory = (): Promise<void> => rm(directory, { recursive: true, force: true, maxRetries: 3 });
  const launch = (choosePorts: () => Promise<Ports>): Promise<RunningServer> =>
    launchServer({ ...binary, directory, temporary: true, durable, dynamicConfig, choosePorts });

  let server: RunningServer;
  try {
    server = await launch(async () => {
      // An attempt that lost a port may have left half a schema.
      removeDatabase(directory);
      return { grpc: await freePort(), ui: ui ? await freePort() : undefined };
    });
  } catch (error) {
    await removeDirectory();
    throw asStartFailure(error);
  }

  const { ports, address, uiUrl, blobDirectory } = server.location;
  let stopped = false;
  let queue: Promise<unknown> = Promise.resolve();
  const inTurn = (action: () => Promise<void>): Promise<void> => {
    const result = queue.then(action);
    queue = result.catch(() => {});
    return result;
  };

  return {
    address,
    uiUrl,
    blobDirectory,
    databaseFile: join(directory, DATABASE_FILE),
    restart: () =>
      inTurn(async () => {
        if (stopped) throw new PerdureError('SERVER_START_FAILED', 'This server was stopped. Start a new one.');
        await server.kill();
        server = await launch(async () => ports);
      }),
    stop: () =>
      inTurn(async () => {
        stopped = true;
        await server.kill();
        await removeDirectory();
      }),
  };
}
