import { closeSync, mkdirSync, statfsSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { spawnTethered, type TetheredProcess } from '../processes/tethered-process.ts';
import type { TemporalBinary } from './binary-cache.ts';
import { recordInNamespace } from './namespace-record.ts';
import { freePort, LOOPBACK, type Ports } from './ports.ts';
import { openServerLog, reasonIn } from './server-log.ts';
import { BLOB_FOLDER, LOG_FILE, type ServerSettings, serverArguments, serverEnvironment } from './settings.ts';

interface LaunchOptions extends ServerSettings, TemporalBinary {
  directory: string;
  /** Whether the folder is deleted if this process dies. */
  temporary: boolean;
  /** Asked again whenever another process took a port first. */
  choosePorts(): Promise<Ports>;
}

/** Where a server is to be found. */
export interface ServerLocation {
  ports: Ports;
  address: string;
  uiUrl: string | undefined;
  blobDirectory: string;
}

export interface RunningServer extends Pick<TetheredProcess, 'exited' | 'kill'> {
  location: ServerLocation;
}

const ATTEMPTS = 8;
const START_TIMEOUT_MS = 60_000;
/** Less than a new database takes. */
const LEAST_FREE_BYTES = 512 * 1024;
const PORT_TAKEN = /address already in use|only one usage of each socket address|can't set [\w -]*port/i;

/** Starts a server that ends with this process and does not keep it alive. */
export async function launchServer(options: LaunchOptions): Promise<RunningServer> {
  const logFile = join(options.directory, LOG_FILE);
  for (let attempt = 1; ; attempt++) {
    const ports = await options.choosePorts();
    const log = openServerLog(logFile);
    try {
      return await launchOnce(options, ports, log.descriptor);
    } catch (error) {
      const output = log.read();
      if (attempt === ATTEMPTS || !PORT_TAKEN.test(output)) {
        // On a full disk the server cannot log its reason either.
        const reason = isFull(options.directory) ? 'its disk is full: free some space' : reasonIn(output);
        throw new PerdureError(
          'SERVER_START_FAILED',
          `The Temporal server could not start: ${messageOf(error)} (${reason}).` +
            (options.temporary ? '' : ` Its log is ${logFile}.`),
        );
      }
    } finally {
      closeSync(log.descriptor);
    }
    await sleep(50 * attempt);
  }
}

async function launchOnce(options: LaunchOptions, ports: Ports, log: number): Promise<RunningServer> {
  const { path, directory, temporary } = options;
  const location = locate(directory, ports);
  mkdirSync(location.blobDirectory, { recursive: true });

  const httpPort = await freePort();
  const server = spawnTethered(path, serverArguments(options, ports, httpPort), {
    cwd: directory,
    env: serverEnvironment(),
    stderr: log,
    scratch: temporary ? directory : undefined,
  });
  try {
    await untilListening(server, log);
    await recordInNamespace(httpPort, location.blobDirectory, location.uiUrl);
  } catch (error) {
    await server.kill();
    throw error;
  }
  server.unref();
  return { location, exited: server.exited, kill: server.kill };
}

function isFull(directory: string): boolean {
  const { bavail, bsize } = statfsSync(directory);
  return bavail * bsize < LEAST_FREE_BYTES;
}

function locate(directory: string, ports: Ports): ServerLocation {
  return {
    ports,
    address: `${LOOPBACK}:${ports.grpc}`,
    uiUrl: ports.ui === undefined ? undefined : `http://${LOOPBACK}:${ports.ui}`,
    blobDirectory: join(directory, BLOB_FOLDER),
  };
}

/** Waits until the child itself reports that it is listening. An answer on the port could be another server's. */
function untilListening({ stdout }: TetheredProcess, log: number): Promise<void> {
  const lines = createInterface({ input: stdout });
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`it was not ready in ${START_TIMEOUT_MS / 1000} s`)), START_TIMEOUT_MS);
    lines.once('close', () => reject(new Error('it exited')));
    lines.on('line', (line) => {
      try {
        // The Web UI reports a taken port here, not on stderr.
        writeSync(log, `${line}\n`);
      } catch (error) {
        reject(error);
      }
      if (/^(Temporal )?Server:/.test(line)) resolve();
    });
  }).finally(() => {
    clearTimeout(timer);
    lines.removeAllListeners('line');
  });
}
