import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { spawnTethered } from '../../dist/platform/processes/tethered-process.js';

const SCRIPT = fileURLToPath(new URL('worker.js', import.meta.url));

/**
 * A worker in a process that ends with this one, even while it is frozen.
 *
 * @param {number} log An open file.
 * @param {(error: Error) => void} onDeath Called if it ends by itself.
 */
export function spawnWorker(settings, log, onDeath) {
  const options = { cwd: process.cwd(), env: process.env, stdin: 'pipe', stderr: log };
  const child = spawnTethered(process.execPath, [SCRIPT, JSON.stringify(settings)], options);
  const pid = once(child.stdout, 'data').then(([line]) => Number(line));
  let alive = true;
  child.exited.then(() => {
    if (alive) onDeath(new Error('A worker ended by itself.'));
    alive = false;
  });
  return {
    ready: pid,
    kill() {
      alive = false;
      return child.kill();
    },
    async freeze(milliseconds) {
      child.stdin.write('\n');
      await sleep(milliseconds);
      if (alive) process.kill(await pid, 'SIGCONT');
    },
  };
}
