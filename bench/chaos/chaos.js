import { readFileSync } from 'node:fs';
import { audit } from './ledger/audit.js';
import { readLog } from './ledger/executions.js';
import { PLANTS } from './plants.js';
import { startRig } from './rig.js';
import { storm } from './storm.js';

const BUNDLE = new URL('../../dist/workflow-bundle.js', import.meta.url);

/**
 * Runs one storm, and gives its ledger. Runs that have not ended after `minutes` stay in it with no result, and `stopped`
 * says what cut the storm short.
 */
export async function chaos({ minutes, plant, ...options }) {
  const planted = PLANTS[plant] ?? {};
  const stop = new AbortController();
  const stopped = new Promise((resolve) => stop.signal.addEventListener('abort', resolve));
  const timer = setTimeout(() => stop.abort(new Error(`The ${minutes} minutes are over.`)), minutes * 60_000);
  const rig = await startRig(plant, (error) => stop.abort(error));
  try {
    const ledger = { jobs: [], receipts: [], faults: [] };
    const client = planted.client?.(rig.client) ?? rig.client;
    const raging = storm(rig, ledger, { ...options, client, signal: stop.signal });
    await Promise.race([stopped, raging.catch((error) => stop.abort(error))]);
    ledger.stopped = stop.signal.reason?.message;
    await rig.quieten();
    const code = readFileSync(BUNDLE, 'utf8');
    return {
      ...ledger,
      executions: readLog(rig.executions),
      returns: readLog(rig.returns),
      histories: await audit(rig.server.address, ledger.jobs, planted.bundle?.(code) ?? code),
      log: readFileSync(rig.logFile, 'utf8'),
    };
  } finally {
    clearTimeout(timer);
    await rig.stop();
  }
}
