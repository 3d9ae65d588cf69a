// A PostgreSQL on loopback, in a temporary folder, for the benchmark and the tests. Both go when this process does.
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
import { freePort } from '../dist/platform/embedded-server/ports.js';
import { spawnTethered } from '../dist/platform/processes/tethered-process.js';

export const PASSWORD = 'pa55/w@rd-of-the-tests';
export const MISSING = 'PostgreSQL is not installed (apt-get install postgresql)';

const ROOT = '/usr/lib/postgresql';
const programs = (existsSync(ROOT) ? readdirSync(ROOT) : [])
  .map((version) => join(ROOT, version, 'bin'))
  .findLast((folder) => existsSync(join(folder, 'initdb')));
export const hasPostgres = programs !== undefined;

/** PostgreSQL refuses to run as root. `setpriv` becomes the program, so the child's id is the server's. */
const asRoot = process.getuid?.() === 0;
const AS_OWNER = asRoot ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--init-groups'] : [];
const command = (program, ...args) => [...AS_OWNER, join(programs, program), ...args];

/** @param durable Whether each commit waits for the disk, as it does by PostgreSQL's default. */
export async function startPostgres({ durable }) {
  if (!hasPostgres) throw new Error(`${MISSING}.`);
  const folder = await initialise();
  const port = await freePort();
  const urlOf = (database) => `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${database}`;
  let server;

  async function admin(sql) {
    const client = new pg.Client(urlOf('postgres'));
    try {
      await client.connect();
      await client.query(sql);
    } finally {
      await client.end();
    }
  }

  async function start() {
    const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', `fsync=${durable}`];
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

  await start();
  return {
    start,
    stop,
    urlOf,
    async newDatabase() {
      const name = `test_${randomUUID().replaceAll('-', '')}`;
      await admin(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    async remove() {
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function initialise() {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-postgres-'));
  writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
  if (asRoot) chownSync(folder, Number(execFileSync('id', ['-u', 'postgres'])), -1);
  const flags = ['--username=tester', '--pwfile=password', '--auth=scram-sha-256', '--encoding=UTF8', '--no-locale'];
  const [program, ...args] = command('initdb', '--no-sync', ...flags, 'data');
  await promisify(execFile)(program, args, { cwd: folder });
  return folder;
}
