import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { connect } from '../../dist/client/index.js';
import { startThrowawayServer } from '../../dist/platform/embedded-server/throwaway-server.js';
import { settingsFor } from '../../dist/testing/test-environment.js';
import { startProxy } from './proxy.js';
import { spawnWorker } from './worker-process.js';

/**
 * Two workers have no setting changed. The runs that the third begins continue as new after 40 events and not 4,000, so
 * that this also happens among open questions, subgraphs, steps, signals and agents' turns.
 */
const LIMITS = [{}, {}, { partEvents: 40 }];

/** A durable server, three workers and a client. Each of the four reaches the server through a proxy of its own. */
export async function startRig(plant, onDeath) {
  const server = await startThrowawayServer({ durable: true });
  const [executions, returns, logFile] = ['executions.jsonl', 'returns.jsonl', 'workers.log'].map((name) =>
    join(dirname(server.databaseFile), name),
  );
  for (const file of [executions, returns]) writeFileSync(file, '');
  const log = openSync(logFile, 'a');
  const proxies = await Promise.all([...LIMITS, 'client'].map(() => startProxy(server.address)));
  const through = (index) => ({ ...settingsFor(server), address: proxies[index].address });
  const spawn = (index) =>
    spawnWorker({ ...through(index), executions, returns, plant, limits: LIMITS[index] }, log, onDeath);
  const workers = LIMITS.map((_, index) => spawn(index));
  const client = await connect(through(workers.length));
  let quiet = false;

  async function quieten() {
    if (quiet) return;
    quiet = true;
    await Promise.all([client.close(), ...workers.map((worker) => worker.kill())]);
    for (const proxy of proxies) proxy.close();
    closeSync(log);
  }

  return {
    server,
    client,
    proxies,
    workers,
    executions,
    returns,
    logFile,
    /** Starts a worker in the place of one that was killed. */
    async replace(index) {
      if (quiet) return;
      workers[index] = spawn(index);
      await workers[index].ready;
    },
    /** Leaves only the server, so that nothing changes while the ledger is read. */
    quieten,
    stop: () => quieten().then(server.stop),
  };
}
