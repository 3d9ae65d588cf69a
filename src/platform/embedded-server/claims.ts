import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { LOOPBACK } from './ports.ts';

/*
 * How processes find a project's supervisor, and how there comes to be only one.
 *
 * A supervisor listens on a loopback port, files a claim (an empty file named `<pid>-<port>-<random>`), and only then
 * looks for other claims; if one is live, it gives up. Of two that start at once, at least one sees the other. A claim
 * is live while its port answers with its name, so SIGKILL cannot leave a lock behind, and since no name is used twice,
 * anyone may delete a dead one. A port, unlike a Unix socket, does not limit the length of the project's path.
 */

const FOLDER = 'supervisors';
const CLAIM_NAME = /^(\d+)-(\d+)-[0-9a-f]+$/;
const GREETING_TIMEOUT_MS = 30_000;

interface Claim {
  /** The first line that the supervisor sends on every connection. */
  name: string;
  withdraw(): void;
}

/** An open connection to a live supervisor, past its greeting. */
export interface SupervisorLink {
  socket: Socket;
  /** Undefined once the connection has ended. */
  nextLine(): Promise<string | undefined>;
  ended: Promise<void>;
}

export function fileClaim(directory: string, port: number): Claim {
  const name = `${process.pid}-${port}-${randomBytes(8).toString('hex')}`;
  const path = join(claimsFolder(directory), name);
  writeFileSync(path, '');
  return { name, withdraw: () => rmSync(path, { force: true }) };
}

/** Connects to a supervisor with a live claim other than `own`, deleting the dead claims that it meets. */
export async function connectToSupervisor(directory: string, own?: Claim): Promise<SupervisorLink | undefined> {
  const folder = claimsFolder(directory);
  for (const name of readdirSync(folder)) {
    const match = CLAIM_NAME.exec(name);
    if (match === null || name === own?.name) continue;
    const link = isRunning(Number(match[1])) ? await dial(Number(match[2]), name, folder) : undefined;
    if (link) return link;
    rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

/** Makes no folder. */
export async function hasLiveSupervisor(directory: string): Promise<boolean> {
  const link = existsSync(join(directory, FOLDER)) ? await connectToSupervisor(directory) : undefined;
  link?.socket.destroy();
  return link !== undefined;
}

function claimsFolder(directory: string): string {
  const folder = join(directory, FOLDER);
  mkdirSync(folder, { recursive: true });
  return folder;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

async function dial(port: number, name: string, folder: string): Promise<SupervisorLink | undefined> {
  const socket = connect(port, LOOPBACK);
  const lines = createInterface({ input: socket })
    .on('error', () => {})
    [Symbol.asyncIterator]();
  const nextLine = async (): Promise<string | undefined> => {
    try {
      return (await lines.next()).value;
    } catch (error) {
      // Any other failure, such as running out of descriptors, says nothing about the supervisor.
      if (['ECONNREFUSED', 'ECONNRESET'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
      throw error;
    }
  };
  const ended = new Promise<void>((resolve) => socket.on('error', () => {}).once('close', () => resolve()));

  // Silence may be a suspended supervisor. Taking over from it would put two servers on one database.
  const timer = setTimeout(() => {
    const advice = `If process ${Number.parseInt(name, 10)} is Perdure's, end it; if not, delete ${join(folder, name)}.`;
    socket.destroy(new PerdureError('SERVER_START_FAILED', `The embedded server does not answer. ${advice}`));
  }, GREETING_TIMEOUT_MS);
  const greeting = await nextLine().finally(() => clearTimeout(timer));
  if (greeting === name) return { socket, nextLine, ended };
  socket.destroy();
  return undefined;
}
