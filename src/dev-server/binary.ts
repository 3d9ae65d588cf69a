import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { PerdureError } from '../errors/perdure-error.ts';
import { cachedBinary, EXECUTABLE_NAME } from './binary-cache.ts';
import { CLI_VERSION, compareReleases, SERVER_VERSION } from './release.ts';

export interface TemporalBinary {
  path: string;
  serverVersion: string;
}

/** The path of Temporal's CLI: `PERDURE_TEMPORAL_PATH`, else a recent one on the PATH, else a cached download. */
export async function findTemporalBinary(): Promise<string> {
  return (await chooseBinary()).path;
}

/**
 * @param databaseVersion The server that made the database to be opened. A CLI on the PATH that cannot open it is
 * passed over, so that upgrading it does not lock a project out of its runs.
 */
export async function chooseBinary(databaseVersion?: string): Promise<TemporalBinary> {
  return (await installedBinary(databaseVersion)) ?? { path: await cachedBinary(), serverVersion: SERVER_VERSION };
}

/** The user's own CLI, if there is one that fits. */
export async function installedBinary(databaseVersion?: string): Promise<TemporalBinary | undefined> {
  const configured = process.env.PERDURE_TEMPORAL_PATH;
  if (configured) return configuredBinary(resolve(configured));

  for (const path of candidatesOnPath()) {
    const serverVersion = await serverVersionOf(path);
    if (serverVersion === undefined || compareReleases(serverVersion, SERVER_VERSION) < 0) continue;
    if (compareReleases(serverVersion, databaseVersion ?? serverVersion) === 0) return { path, serverVersion };
  }
  return undefined;
}

async function configuredBinary(path: string): Promise<TemporalBinary> {
  const serverVersion = await serverVersionOf(path);
  if (serverVersion !== undefined && compareReleases(serverVersion, SERVER_VERSION) >= 0) {
    return { path, serverVersion };
  }
  const unusable = existsSync(path) ? "does not run as Temporal's CLI" : 'does not exist';
  const problem = serverVersion === undefined ? unusable : `holds server ${serverVersion}, which is too old`;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `PERDURE_TEMPORAL_PATH is ${path}, which ${problem}. Point it at Temporal's CLI ${CLI_VERSION} or later, or unset it.`,
  );
}

function candidatesOnPath(): string[] {
  // A relative entry would run whatever the current folder happens to hold.
  const folders = new Set((process.env.PATH ?? '').split(delimiter).filter(isAbsolute));
  return [...folders].map((folder) => join(folder, EXECUTABLE_NAME)).filter(existsSync);
}

async function serverVersionOf(path: string): Promise<string | undefined> {
  try {
    const { stdout } = await promisify(execFile)(path, ['--version'], { timeout: 20_000, windowsHide: true });
    return /\bServer (\d+\.\d+\.\d+)/.exec(stdout)?.[1];
  } catch {
    return undefined;
  }
}
