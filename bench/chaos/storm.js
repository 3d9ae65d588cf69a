import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { drive } from './drive.js';
import { FAULTS } from './faults.js';
import { jobMaker } from './jobs.js';
import { seeded } from './random.js';

/** About the length of a line in the log of executions. */
const LINE_BYTES = 170;

/**
 * Starts the runs in waves, and deals one fault in each, once some of the wave's nodes have begun. So the faults are
 * spread over the work however fast the machine is. The seed fixes the runs and the faults, but not what each one hits.
 *
 * It writes what happens into `ledger` as it goes, and settles when every run has ended and every fault is over.
 */
export async function storm(rig, ledger, { seed, runs, faults, signal, client, onWave }) {
  const random = seeded(seed);
  const nextJob = jobMaker(random);
  const nextFault = random.dealer(Object.keys(FAULTS));
  const inFlight = new Set();
  const recoveries = new Map();
  const logged = () => statSync(rig.executions).size / LINE_BYTES;
  async function until(condition) {
    while (!condition()) await sleep(10, undefined, { signal });
  }

  function launch(job) {
    ledger.jobs.push(job);
    inFlight.add(job);
    drive(client, job, (receipt) => ledger.receipts.push(receipt))
      .then(
        (result) => ({ result }),
        (error) => ({ error: `${error.code}: ${error.message}` }),
      )
      .then((ending) => signal.aborted || Object.assign(job, ending))
      .then(() => inFlight.delete(job));
  }

  await Promise.all(rig.workers.map(({ ready }) => ready));
  const waves = Math.max(faults, Math.ceil(runs / 20));
  for (let wave = 1; wave <= waves; wave++) {
    const size = Math.round((wave * runs) / waves) - ledger.jobs.length;
    const kind = Math.floor((wave * faults) / waves) > ledger.faults.length ? nextFault() : undefined;
    const { parts = [], deal } = kind ? FAULTS[kind](random) : {};
    await Promise.all(parts.map((part) => recoveries.get(part)));
    await until(() => inFlight.size <= Math.max(20, 2 * size));

    const cue = logged() + random.between(1, 2 * size);
    for (let count = 0; count < size; count++) launch(nextJob());
    if (kind) {
      await until(() => logged() >= cue || inFlight.size === 0);
      ledger.faults.push({ kind, at: Date.now(), inFlight: inFlight.size });
      const recovery = deal(rig);
      // If it fails, the storm does when it next waits for it.
      recovery.catch(() => {});
      for (const part of parts) recoveries.set(part, recovery);
    }
    const failed = ledger.jobs.filter(({ error }) => error).length;
    onWave?.({ kind, started: ledger.jobs.length, inFlight: inFlight.size, failed });
  }
  await Promise.all([until(() => inFlight.size === 0), ...recoveries.values()]);
  // A worker that has just thawed must have the time to act on what it was holding.
  if (faults > 0) await sleep(1000);
}
