import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { createStateDirectory, findStateDirectory } from '../project/state-directory.ts';
import { chooseBinary } from './binary.ts';
import { connectToSupervisor, type SupervisorLink } from './claims.ts';
import { databaseVersion } from './database.ts';
import type { ServerLocation } from './launch.ts';
import type { Ports } from './ports.ts';
import { spawnSupervisor } from './spawn-supervisor.ts';
import { asStartFailure } from './start-failure.ts';
import type { SupervisorReply } from './supervisor-protocol.ts';

export interface ProjectServer extends ServerLocation {
  directory: string;
  /** Lets go of the server. For its last user, this resolves when it has stopped. */
  release(): Promise<void>;
}

interface Hold {
  location: ServerLocation;
  socket: Socket;
  ended: Promise<void>;
}

const JOIN_ATTEMPTS = 20;
/** A server that dies this many times in a row, each time soon after starting, is left dead. */
const MAX_QUICK_DEATHS = 5;
const QUICK_DEATH_MS = 60_000;

/**
 * Joins the server that the project's processes share, starting it if none runs. It is held until `release` or the end
 * of this process, which it does not delay. If it dies meanwhile, it is started again at the same address.
 */
export async function joinProjectServer(directory: string = findStateDirectory()): Promise<ProjectServer> {
  let hold = await takeHold(directory).catch((error: unknown) => Promise.reject(asStartFailure(error)));
  const { location } = hold;
  let released = false;

  const keepHold = async (): Promise<void> => {
    for (let quickDeaths = 0; quickDeaths < MAX_QUICK_DEATHS; ) {
      const since = Date.now();
      hold.socket.unref();
      await hold.ended;
      if (released) return;
      quickDeaths = Date.now() - since < QUICK_DEATH_MS ? quickDeaths + 1 : 0;
      hold = await takeHold(directory, location.ports);
      if (released) return;
      if (hold.location.address !== location.address) throw new Error('It came back at another address.');
    }
    throw new Error(`It keeps dying; its log is in ${directory}.`);
  };
  const keeping = keepHold()
    .catch((error: unknown) => {
      if (released) return;
      process.stderr.write(`Lost the embedded Temporal server. ${messageOf(error)} Restart this process.\n`);
    })
    .finally(() => letGo(hold));

  return {
    ...location,
    directory,
    async release(): Promise<void> {
      released = true;
      await Promise.all([letGo(hold), keeping]);
    },
  };
}

async function takeHold(directory: string, ports?: Ports): Promise<Hold> {
  createStateDirectory(directory);
  for (let attempt = 0; attempt < JOIN_ATTEMPTS; attempt++) {
    const link = (await connectToSupervisor(directory)) ?? (await startSupervisor(directory, ports));
    const hold = link && (await askForServer(link));
    if (hold) return hold;
    // Two supervisors that start at the same instant both exit, so each caller waits a random time before it retries.
    await sleep(randomInt(10, 50 * (attempt + 1)));
  }
  throw new Error(`it kept stopping as it started. Its log is in ${directory}.`);
}

async function startSupervisor(directory: string, ports: Ports | undefined): Promise<SupervisorLink | undefined> {
  const binary = await chooseBinary(databaseVersion(directory));
  const detach = await spawnSupervisor({ directory, binary, ports });
  return connectToSupervisor(directory).finally(detach);
}

/** Undefined if the supervisor was leaving, once it has left. */
async function askForServer({ socket, nextLine, ended }: SupervisorLink): Promise<Hold | undefined> {
  const line = await nextLine();
  if (line === undefined) return undefined;

  const reply: SupervisorReply = JSON.parse(line);
  if ('location' in reply) return { location: reply.location, socket, ended };
  // Wait for the failed supervisor to exit, or the next attempt would connect to it and get the same failure.
  await letGo({ socket, ended });
  throw new PerdureError('SERVER_START_FAILED', reply.failure);
}

function letGo({ socket, ended }: Pick<Hold, 'socket' | 'ended'>): Promise<void> {
  if (!socket.destroyed) socket.ref().end();
  return ended;
}
