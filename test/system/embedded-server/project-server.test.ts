import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { joinProjectServer, type ProjectServer } from '../../../src/platform/embedded-server/project-server.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';
import { descendantsOf, expectToEnd, PATIENTLY, startHolder, stillRunning } from './processes.ts';
import { startRun, statusOfRun } from './runs.ts';

async function hold(directory: string): Promise<ProjectServer> {
  const server = await joinProjectServer(directory);
  onTestFinished(server.release);
  return server;
}

const claimsIn = (directory: string): string[] => readdirSync(join(directory, 'supervisors'));

/** The supervisor, the server and its watcher, in that order. */
function processesOf(directory: string): [number, number, ...number[]] {
  const claims = claimsIn(directory);
  expect(claims).toHaveLength(1);
  const supervisor = Number.parseInt(claims[0] ?? '', 10);
  const [server, ...rest] = descendantsOf(supervisor);
  if (server === undefined) throw new Error('The supervisor has no server.');
  return [supervisor, server, ...rest];
}

test('runs outlive the server, which stops with its last user, in a long and awkward path', async () => {
  const directory = join(temporaryFolder(), 'a'.repeat(120), `what? #1 100% "it's" $HOME`, '.perdure');
  const first = await hold(directory);
  const second = await hold(directory);
  expect(second.address).toBe(first.address);
  expect(first.blobDirectory).toBe(join(directory, 'blobs'));
  expect(existsSync(join(directory, 'temporal.db'))).toBe(true);
  const processes = processesOf(directory);

  await first.release();
  await startRun(second.address, 'kept');
  await second.release();
  expect(stillRunning([processes[1]])).toEqual([]);
  await expectToEnd(processes);
  expect(claimsIn(directory)).toEqual([]);

  expect(await statusOfRun((await hold(directory)).address, 'kept')).toBe('RUNNING');
});

test('first starts at once share one server, which goes when they are all killed', async () => {
  const directory = temporaryFolder();
  const holders = await Promise.all([1, 2, 3, 4].map(() => startHolder('project', directory)));
  expect(new Set(holders.map(({ address }) => address)).size).toBe(1);
  await expect.poll(() => claimsIn(directory), PATIENTLY).toHaveLength(1);
  const processes = processesOf(directory);

  for (const { child } of holders) child.kill('SIGKILL');
  await expectToEnd(processes);
});

test("Ctrl-C to its starter's group leaves it serving, and holding it keeps no process alive", async () => {
  const directory = temporaryFolder();
  const holder = await startHolder('project', directory);
  const processes = processesOf(directory);

  process.kill(-holder.pid, 'SIGINT');
  await once(holder.child.stdout, 'data');
  await startRun(holder.address, 'while-draining');
  expect(stillRunning(processes)).toEqual(processes);

  holder.child.stdin.end();
  await expectToEnd([holder.pid, ...processes]);
});

test('killing the user and the supervisor together leaves no orphan and no lock', async () => {
  const directory = temporaryFolder();
  const holder = await startHolder('project', directory);
  await startRun(holder.address, 'kept');
  const processes = processesOf(directory);

  holder.child.kill('SIGSTOP');
  process.kill(processes[0], 'SIGKILL');
  holder.child.kill('SIGKILL');
  await expectToEnd(processes);

  expect(await statusOfRun((await hold(directory)).address, 'kept')).toBe('RUNNING');
});

test('comes back at the same address when the supervisor or the server is killed under a user', async () => {
  const directory = temporaryFolder();
  const { address } = await hold(directory);
  await startRun(address, 'kept');

  for (const victim of [0, 1] as const) {
    const processes = processesOf(directory);
    process.kill(processes[victim], 'SIGKILL');
    await expectToEnd(processes);
    await expect
      .poll(() => claimsIn(directory).filter((name) => !name.startsWith(`${processes[0]}-`)), PATIENTLY)
      .toHaveLength(1);
    expect((await hold(directory)).address).toBe(address);
    expect(await statusOfRun(address, 'kept')).toBe('RUNNING');
  }
});

test('a user that joins as the last one leaves gets a working server', async () => {
  const directory = temporaryFolder();
  const leaving = await hold(directory);
  const [, joined] = await Promise.all([leaving.release(), hold(directory)]);
  await startRun(joined.address, 'late');
});

test.runIf(process.platform === 'linux')('two projects get their own ports, all on loopback', async () => {
  const [a, b] = await Promise.all([hold(temporaryFolder()), hold(temporaryFolder())]);
  expect(a.address).not.toBe(b.address);
  expect(a.uiUrl).not.toBe(b.uiUrl);

  for (const { directory, ports, uiUrl } of [a, b]) {
    const [supervisor, server] = processesOf(directory);
    const descriptors = execFileSync('ls', ['-l', `/proc/${supervisor}/fd/`, `/proc/${server}/fd/`], {
      encoding: 'utf8',
    });
    const listening = ['/proc/net/tcp', '/proc/net/tcp6']
      .filter(existsSync)
      .flatMap((table) => readFileSync(table, 'utf8').split('\n'))
      .map((row) => row.trim().split(/\s+/))
      .filter((row) => row[3] === '0A' && descriptors.includes(`socket:[${row[9]}]`))
      .map((row) => (row[1] ?? '').split(':'));
    expect(listening.map(([, port = '']) => Number.parseInt(port, 16))).toEqual(
      expect.arrayContaining([ports.grpc, ports.ui]),
    );
    expect(new Set(listening.map(([host]) => host))).toEqual(new Set(['0100007F']));
    expect((await fetch(`${uiUrl}/`)).status).toBe(200);
  }
});

test("recovers from an interrupted first start, and from a claim whose port is now another program's", async () => {
  const directory = temporaryFolder();
  writeFileSync(join(directory, 'temporal.db'), '');
  writeFileSync(join(directory, 'temporal.json'), JSON.stringify({ serverVersion: '1.32.0', ready: false }));
  const stranger = createServer((socket) => socket.end('hello\n')).listen(0, '127.0.0.1');
  onTestFinished(() => void stranger.close());
  await once(stranger, 'listening');
  mkdirSync(join(directory, 'supervisors'));
  writeFileSync(join(directory, 'supervisors', `${process.pid}-${(stranger.address() as AddressInfo).port}-00`), '');

  await startRun((await hold(directory)).address, 'first');
  expect(claimsIn(directory)).toHaveLength(1);
});

test("refuses another release's database, and leaves it as it is", async () => {
  const directory = temporaryFolder();
  writeFileSync(join(directory, 'temporal.db'), 'old runs');
  writeFileSync(join(directory, 'temporal.json'), JSON.stringify({ serverVersion: '1.20.3', ready: true }));

  await expect(hold(directory)).rejects.toMatchObject({
    code: 'SERVER_START_FAILED',
    message: expect.stringMatching(/stored by Temporal server 1\.20\.3.*PERDURE_TEMPORAL_PATH/),
  });
  expect(readFileSync(join(directory, 'temporal.db'), 'utf8')).toBe('old runs');
});

test("gives the server's own reason when the database is damaged", async () => {
  const directory = temporaryFolder();
  writeFileSync(join(directory, 'temporal.db'), 'not SQLite '.repeat(500));

  await expect(hold(directory)).rejects.toMatchObject({
    code: 'SERVER_START_FAILED',
    message: expect.stringMatching(/not a database.*server\.log/),
  });
  expect(existsSync(join(directory, 'temporal.db'))).toBe(true);
});
