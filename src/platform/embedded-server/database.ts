import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { compareReleases } from './release.ts';
import { DATABASE_FILE } from './settings.ts';

const RECORD_FILE = 'temporal.json';

/** Kept beside the database, because the server neither migrates an existing file nor finishes a half-made one. */
interface DatabaseRecord {
  serverVersion: string;
  /** False until a server has started on the file. Until then it holds no runs. */
  ready: boolean;
}

/** The version of the server that made the folder's database, if there is one and that is known. */
export function databaseVersion(directory: string): string | undefined {
  const record = readRecord(directory);
  return record?.ready && existsSync(join(directory, DATABASE_FILE)) ? record.serverVersion : undefined;
}

/** Refuses a database that this server cannot use, and clears what an interrupted first start left. */
export function prepareDatabase(directory: string, serverVersion: string): void {
  if (!existsSync(join(directory, DATABASE_FILE)) || readRecord(directory)?.ready === false) {
    removeDatabase(directory);
    writeRecord(directory, { serverVersion, ready: false });
  }
  refuseOtherRelease(directory, serverVersion);
}

export function refuseOtherRelease(directory: string, serverVersion: string): void {
  const madeBy = databaseVersion(directory);
  if (madeBy === undefined || compareReleases(madeBy, serverVersion) === 0) return;
  throw new PerdureError(
    'SERVER_START_FAILED',
    `The runs in ${directory} were stored by Temporal server ${madeBy}, and server ${serverVersion} cannot migrate them. ` +
      `To keep them, set PERDURE_TEMPORAL_PATH to a Temporal CLI with server ${madeBy}. To start afresh, move that folder away.`,
  );
}

export function markDatabaseReady(directory: string, serverVersion: string): void {
  if (!readRecord(directory)?.ready) writeRecord(directory, { serverVersion, ready: true });
}

export function removeDatabase(directory: string): void {
  for (const suffix of ['', '-wal', '-shm', '-journal'])
    rmSync(join(directory, DATABASE_FILE + suffix), { force: true });
}

function readRecord(directory: string): DatabaseRecord | undefined {
  try {
    const record: DatabaseRecord = JSON.parse(readFileSync(join(directory, RECORD_FILE), 'utf8'));
    return typeof record.serverVersion === 'string' ? record : undefined;
  } catch {
    // With no record, the server itself shows whether the file opens.
    return undefined;
  }
}

function writeRecord(directory: string, record: DatabaseRecord): void {
  // In place, not by renaming: a torn record is harmless, but a rename lost in a power cut would bring back
  // `ready: false` over a database with runs in it.
  writeFileSync(join(directory, RECORD_FILE), `${JSON.stringify(record)}\n`, { flush: true });
}
