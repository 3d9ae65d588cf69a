import { type ChildProcessByStdio, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export const PATIENTLY = { timeout: 30_000, interval: 25 } as const;

export interface Holder {
  child: ChildProcessByStdio<Writable, Readable, null>;
  pid: number;
  address: string;
  blobDirectory: string;
}

/** Runs `holder.ts` in a process group of its own, as a shell would. */
export async function startHolder(...args: ['throwaway'] | ['project', string]): Promise<Holder> {
  const loader = pathOf('../../../node_modules/jiti/lib/jiti-cli.mjs');
  const child = spawn(process.execPath, [loader, pathOf('holder.ts'), ...args], {
    stdio: ['pipe', 'pipe', 'inherit'],
    detached: true,
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [line] = await once(createInterface({ input: child.stdout }), 'line');
  return { child, ...JSON.parse(line) };
}

/** Leaves out `ps` itself, which has ended by the time that its list is read. */
function liveProcesses(): { pid: number; parent: number }[] {
  const ps = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' });
  expect(ps.status).toBe(0);
  const rows = ps.stdout.trim().split('\n');
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([pid, , state]) => Number(pid) !== ps.pid && !state?.startsWith('Z'))
    .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

/** Nearest first. */
export function descendantsOf(ancestor: number): number[] {
  const children = liveProcesses().filter(({ parent }) => parent === ancestor);
  return children.flatMap(({ pid }) => [pid, ...descendantsOf(pid)]);
}

export function stillRunning(pids: number[]): number[] {
  const live = new Set(liveProcesses().map(({ pid }) => pid));
  return pids.filter((pid) => live.has(pid));
}

export async function expectToEnd(pids: number[]): Promise<void> {
  await expect.poll(() => stillRunning(pids), PATIENTLY).toEqual([]);
}
