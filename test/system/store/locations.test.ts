import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, promisify } from 'node:util';
import Libsql from 'libsql';
import { afterEach, expect, test, vi } from 'vitest';
import { describePostgres, PASSWORD } from '../../support/postgres.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';
import { open } from './open.ts';

afterEach(() => vi.unstubAllEnvs());

const failureOf = async (work) => {
  try {
    await work();
  } catch (error) {
    return error;
  }
};

test("the option comes before PERDURE_STORE, and that before the project's folder", async () => {
  const folder = temporaryFolder();
  vi.stubEnv('PERDURE_DIR', join(folder, '.perdure'));
  vi.stubEnv('PERDURE_STORE', join(folder, 'variable.db'));
  const stores = [open(join(folder, 'new/option.db')).store, open(undefined).store];
  vi.stubEnv('PERDURE_STORE', '');
  stores.push(open(undefined).store);
  expect(readdirSync(folder)).toEqual([]);
  for (const [index, file] of ['new/option.db', 'variable.db', '.perdure/store.db'].entries()) {
    await stores[index].put([], 'k', file);
    expect(await open(join(folder, file)).store.get([], 'k')).toBe(file);
    expect(statSync(join(folder, file)).mode & 0o777).toBe(0o600);
  }
  expect(existsSync(join(folder, '.perdure/.gitignore'))).toBe(true);
});

// Nothing connects here: a setting is checked before it is used.
test.each([
  'mysql://me:hunter2@localhost/db',
  'postgres:/me:hunter2@localhost/db',
  'postgres//me:hunter2@localhost/db',
  'me:hunter2@localhost/db',
  'postgres://me:12/hunter2@localhost/db',
  'postgres://me:hunter2#1@localhost/db',
  'postgres://me:hunter2@localhost:port/db',
  'host=localhost password=hunter2',
  ':memory:',
  ' ',
])('"%s" is refused at once, and not repeated', async (location) => {
  const error = await failureOf(() => open(location));
  expect(error.code).toBe('INVALID_CONFIGURATION');
  expect(inspect(error)).not.toContain('hunter2');
});

test('a folder, or a file of something else, is refused and left alone', async () => {
  const folder = temporaryFolder();
  const file = join(folder, 'notes.txt');
  writeFileSync(file, 'My notes. '.repeat(200));
  for (const location of [folder, file, join(file, 'store.db')]) {
    await expect(open(location).store.put([], 'k', 1)).rejects.toMatchObject({ code: 'INVALID_CONFIGURATION' });
  }
  expect(readFileSync(file, 'utf8')).toBe('My notes. '.repeat(200));
});

test('a write that waits for a lock holds up neither the event loop nor reads', async () => {
  const file = join(temporaryFolder(), 'store.db');
  const { store } = open(file);
  await store.put([], 'k', 'old');
  const other = new Libsql(file);
  other.exec('BEGIN IMMEDIATE');
  const put = store.put([], 'k', 'new');
  await sleep(100);
  expect(await store.get([], 'k')).toBe('old');
  other.exec('COMMIT');
  other.close();
  await put;
  expect(await open(file).store.get([], 'k')).toBe('new');
});

describePostgres('PostgreSQL', (postgres) => {
  test('with no pg installed, the error gives the command', async () => {
    const folder = temporaryFolder();
    cpSync(new URL('../../../dist', import.meta.url), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
    const script = `
      const { openBackend } = await import('./platform/storage/store/open-backend.js');
      const backend = openBackend({ store: process.argv[1] }, { namespace: 'default' });
      await backend.database().catch((error) => console.log(error.code, error.message));`;
    const args = ['--input-type=module', '-e', script, postgres.urlOf('postgres')];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: folder });
    expect(stdout).toMatch(/^INVALID_CONFIGURATION .*npm install pg/);
  });

  test('a wrong password or database is not retried, and shows no password', async () => {
    const wrong = postgres.urlOf('postgres').replace('of-the-tests', 'of-the-tests2');
    for (const [url, reason] of [
      [wrong, /password authentication failed/],
      [postgres.urlOf('absent'), /"absent" does not exist/],
    ]) {
      const error = await failureOf(() => open(url).store.get([], 'k'));
      expect(error).toMatchObject({ code: 'INVALID_CONFIGURATION', message: expect.stringMatching(reason) });
      expect(inspect(error)).not.toContain(PASSWORD.slice(-12));
    }
  });

  test('an outage is a retryable error, and the store comes back with the server', async () => {
    const url = await postgres.newDatabase();
    const stores = [open(url).store, open(url).store];
    await stores[0].put([], 'k', 'kept');
    await postgres.stop();
    for (const store of stores) {
      const error = await failureOf(() => store.put([], 'k', 'lost'));
      expect(error).toMatchObject({ code: 'STORE_UNAVAILABLE', retryable: true });
      expect(error.message).toContain('postgres://127.0.0.1:');
      expect(inspect(error)).not.toContain(PASSWORD.slice(-12));
    }
    await postgres.start();
    for (const store of stores) expect(await store.get([], 'k')).toBe('kept');
  });
});
