import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { cacheDirectory } from './cache-directory.ts';
import { BUILDS } from './download/builds.ts';
import { SOURCES, type Source } from './download/sources.ts';
import { compareReleases, EXECUTABLE_NAME, NEWEST, OLDEST, PLATFORM, type Release } from './release.ts';

export interface TemporalBinary {
  path: string;
  serverVersion: string;
}

const SCRATCH_PREFIX = 'download-';
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

const downloads = new Map<string | undefined, Promise<TemporalBinary>>();

/** The newest binary in the user's cache that can open a database of this version. */
export function cachedBinary(databaseVersion?: string): TemporalBinary | undefined {
  return releasesFor(databaseVersion)
    .map(placeInCache)
    .find(({ path }) => existsSync(path));
}

/** Fills the cache from the first source that works. Callers at the same time share one download. */
export function downloadBinary(databaseVersion?: string): Promise<TemporalBinary> {
  const download =
    downloads.get(databaseVersion) ??
    trySources(releasesFor(databaseVersion)).finally(() => downloads.delete(databaseVersion));
  downloads.set(databaseVersion, download);
  return download;
}

/** If none can open the database, any will do: starting the server then explains the mismatch. */
function releasesFor(databaseVersion: string | undefined): Release[] {
  const all = [NEWEST, OLDEST];
  const fitting = all.filter(({ server }) => compareReleases(server, databaseVersion ?? server) === 0);
  return fitting.length > 0 ? fitting : all;
}

function placeInCache({ cli, server }: Release): TemporalBinary {
  return { path: join(cacheDirectory(), `temporal-${cli}-${PLATFORM}`, EXECUTABLE_NAME), serverVersion: server };
}

async function trySources(releases: readonly Release[]): Promise<TemporalBinary> {
  process.stderr.write(`Downloading Temporal's CLI (about 45 MB, once) to ${cacheDirectory()} ...\n`);
  const failures: string[] = [];
  for (const source of SOURCES.filter(({ release }) => releases.includes(release))) {
    try {
      return await downloadFrom(source);
    } catch (error) {
      failures.push(`  ${source.name}: ${messageOf(error)}\n`);
    }
  }
  throw new PerdureError(
    'SERVER_START_FAILED',
    `Could not download Temporal's CLI.\n${failures.join('')}` +
      'Check the network, or install the CLI yourself and put it on the PATH or set PERDURE_TEMPORAL_PATH.',
  );
}

/** Needs no lock: each process fills a folder of its own, and only a finished file is renamed into place. */
async function downloadFrom(source: Source): Promise<TemporalBinary> {
  const binary = placeInCache(source.release);
  const folder = dirname(binary.path);
  await mkdir(folder, { recursive: true });
  await removeAbandonedDownloads(folder);
  const scratch = await mkdtemp(join(folder, SCRATCH_PREFIX));
  try {
    const file = await source.download(scratch, BUILDS[PLATFORM]);
    if (!existsSync(binary.path)) await rename(file, binary.path);
    return binary;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

async function removeAbandonedDownloads(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((entry) => entry.startsWith(SCRATCH_PREFIX))) {
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
