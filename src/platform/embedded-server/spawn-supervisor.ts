import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { packageRoot } from '../packages/own-manifest.ts';
import { OWN_FILE } from '../packages/peers.ts';
import { LOG_FILE } from './settings.ts';
import type { SupervisorOrders } from './supervisor-protocol.ts';

/**
 * Starts a supervisor, and resolves when it can be reached or has given way to another. It stays, even with no users,
 * until the returned function is called or this process ends.
 */
export async function spawnSupervisor(orders: SupervisorOrders): Promise<() => void> {
  const script = supervisorScript();
  const logFile = join(orders.directory, LOG_FILE);
  const log = openSync(logFile, 'a');
  const child: ChildProcess = spawn(process.execPath, [...script, JSON.stringify(orders)], {
    cwd: orders.directory,
    // The user's loaders, debugger and instrumentation are meant for the user's program.
    env: { ...process.env, NODE_OPTIONS: '' },
    // Holding none of this process's streams, it cannot keep a pipeline that reads them waiting.
    stdio: ['ignore', 'ignore', log, 'ipc'],
    detached: true,
    windowsHide: true,
  });
  closeSync(log);

  await new Promise<void>((resolve, reject) => {
    child.once('message', () => resolve()).on('error', reject);
    child.once('exit', (code) => {
      if (code) reject(new PerdureError('SERVER_START_FAILED', `The server's supervisor failed. See ${logFile}.`));
      else resolve();
    });
  });
  child.unref();
  return () => {
    if (child.connected) child.disconnect();
  };
}

/** The built script, or when Perdure runs from its sources, the TypeScript one behind a loader. */
function supervisorScript(): string[] {
  const root = packageRoot('The embedded Temporal server, which is used when TEMPORAL_ADDRESS is not set,');
  const script = 'platform/embedded-server/supervisor';
  if (!OWN_FILE.startsWith(join(root, 'src'))) return [join(root, 'dist', `${script}.js`)];
  const jiti = dirname(createRequire(OWN_FILE).resolve('jiti/package.json'));
  return [join(jiti, 'lib', 'jiti-cli.mjs'), join(root, 'src', `${script}.ts`)];
}
