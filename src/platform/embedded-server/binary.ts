import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { cachedBinary, downloadBinary, type TemporalBinary } from './binary-cache.ts';
import { compareReleases, EXECUTABLE_NAME, OLDEST } from './release.ts';

/**
 * Temporal's CLI: `PERDURE_TEMPORAL_PATH`, else a recent one on the PATH, else a cached download.
 *
 * @param databaseVersion The server that made the database to be opened. A CLI on the PATH that cannot open it is
 * passed over, so that upgrading it does not lock a project out of its runs.
 */
export async function chooseBinary(databaseVersion?: string): Promise<TemporalBinary> {
  return (await installedBinary(databaseVersion)) ?? downloadBinary(databaseVersion);
}

/** A CLI that fits and is already on this machine. */
export async function installedBinary(databaseVersion?: string): Promise<TemporalBinary | undefined> {
  const configured = process.env.PERDURE_TEMPORAL_PATH;
  if (configured) return configuredBinary(resolve(configured));

  for (const path of candidatesOnPath()) {
    const serverVersion = await serverVersionOf(path);
    if (serverVersion === undefined || compareReleases(serverVersion, OLDEST.server) < 0) continue;
    if (compareReleases(serverVersion, databaseVersion ?? serverVersion) === 0) return { path, serverVersion };
  }
  return cachedBinary(databaseVersion);
}

async function configuredBinary(path: string): Promise<TemporalBinary> {
  const serverVersion = await serverVersionOf(path);
  if (serverVersion !== undefined && compareReleases(serverVersion, OLDEST.server) >= 0) {
    return { path, serverVersion };
  }
  const unusable = existsSync(path) ? "does not run as Temporal's CLI" : 'does not exist';
  const problem = serverVersion === undefined ? unusable : `holds server ${serverVersion}, which is too old`;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `PERDURE_TEMPORAL_PATH is ${path}, which ${problem}. Point it at Temporal's CLI ${OLDEST.cli} or later, or unset it.`,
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
