import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  chownSync,
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { freePort } from '../../src/platform/embedded-server/ports.ts';
import { spawnTethered, type TetheredProcess } from '../../src/platform/processes/tethered-process.ts';

export const PASSWORD = 'pa55/w@rd-of-the-tests';

const ROOT = '/usr/lib/postgresql';
const programs = (existsSync(ROOT) ? readdirSync(ROOT) : [])
  .map((version) => join(ROOT, version, 'bin'))
  .findLast((folder) => existsSync(join(folder, 'initdb')));
const MISSING = 'PostgreSQL is not installed (apt-get install postgresql)';

/** PostgreSQL refuses to run as root. `setpriv` becomes the program, so the child's id is the server's. */
const asRoot = process.getuid?.() === 0;
const AS_OWNER = asRoot ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--init-groups'] : [];

/** A group of tests with a real PostgreSQL of its own on loopback. Without one it is skipped, but in CI it fails. */
export function describePostgres(name: string, body: (postgres: ReturnType<typeof usePostgres>) => void) {
  const skipped = programs === undefined && process.env.CI !== 'true';
  if (skipped) process.stderr.write(`Skipping "${name}": ${MISSING}.\n`);
  describe.skipIf(skipped)(name, () => body(usePostgres()));
}

/** The same tests on each back end. `newStore` gives the location of an empty one. */
export function describeEachStore(body: (newStore: () => Promise<string>) => void) {
  describe('embedded', () => body(async () => join(newFolder(), 'store.db')));
  describePostgres('PostgreSQL', (postgres) => body(postgres.newDatabase));
}

export function newFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function usePostgres() {
  let folder: string;
  let port: number;
  let server: TetheredProcess | undefined;
  const urlOf = (database: string) => `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${database}`;
  const command = (program: string, ...args: string[]) => [...AS_OWNER, join(programs, program), ...args];
  const run = ([program, ...args]: string[]) => promisify(execFile)(program, args, { cwd: folder });

  async function admin(sql: string) {
    const client = new pg.Client(urlOf('postgres'));
    try {
      await client.connect();
      await client.query(sql);
    } finally {
      await client.end();
    }
  }

  async function start() {
    const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
    const [program, ...args] = command('postgres', '-D', 'data', ...settings.flatMap((setting) => ['-c', setting]));
    const log = join(folder, 'log');
    const stderr = openSync(log, 'a');
    server = spawnTethered(program, args, { cwd: folder, env: process.env, stderr, scratch: folder });
    closeSync(stderr);
    const died = server.exited.then(() => true);
    while (await admin('SELECT 1').catch(() => true)) {
      if (await Promise.race([died, sleep(50)])) throw new Error(`PostgreSQL ended: ${readFileSync(log, 'utf8')}`);
    }
  }

  async function stop() {
    if (!server) return;
    process.kill(Number.parseInt(readFileSync(join(folder, 'data/postmaster.pid'), 'utf8'), 10), 'SIGINT');
    await server.exited;
    server = undefined;
  }

  beforeAll(async () => {
    if (programs === undefined) throw new Error(`${MISSING}, and CI needs it.`);
    folder = mkdtempSync(join(tmpdir(), 'perdure-postgres-'));
    writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
    if (asRoot) chownSync(folder, Number(execFileSync('id', ['-u', 'postgres'])), -1);
    const flags = ['--username=tester', '--pwfile=password', '--auth=scram-sha-256', '--encoding=UTF8', '--no-locale'];
    await run(command('initdb', '--no-sync', ...flags, 'data'));
    port = await freePort();
    await start();
  });
  afterAll(async () => {
    await stop();
    if (folder) rmSync(folder, { recursive: true, force: true });
  });

  return {
    start,
    stop,
    urlOf,
    async newDatabase(): Promise<string> {
      const name = `test_${randomUUID().replaceAll('-', '')}`;
      await admin(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
